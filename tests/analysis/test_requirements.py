import functools
import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simharq
from known_answers import table_of
from simharq_analysis import analyze
from simharq_analysis.counting.runs import Runs, runs_of
from support import clear_air, network, quietly


def test_the_tail_and_the_runs_of_eight_packets_by_hand():
    delays = np.array([2, 9, 0, 3, 2, 0, 7, 9]) * 1000
    metrics = analyze(table_of(np.arange(8) * 10**5, delays, delays == 0), 5)
    tail = metrics.tail.set_index("delay_us")
    assert (tail["probability"] * 8).to_dict() == {2: 6, 3: 5, 5: 5, 7: 4, 9: 2}
    assert tuple(tail.loc[9])[1:] == pytest.approx(tuple(stats.binomtest(2, 8).proportion_ci()))
    assert metrics.violation_runs.to_numpy().tolist() == [[2, 1], [3, 1]]
    assert (metrics.failures, metrics.copies) == (None, None)


@given(st.lists(st.lists(st.sampled_from([-3, -1, 1, 9]), max_size=6), max_size=6))
def test_runs_join_across_any_cuts(parts):
    runs = functools.reduce(Runs.then, (runs_of(np.array(p, int), 5) for p in parts), Runs())
    groups = itertools.groupby(fate in (-3, 9) for fate in itertools.chain(*parts))
    assert runs.by_length() == Counter(len(list(run)) for violated, run in groups if violated)


def test_failures_and_copies_by_hand():
    """At 1 kHz, 2.5 ms are survived: runs of 2 are, and runs of 3 are not."""
    lost = [1, 2, 4, 5, 6, 10, 11, 12, 13]
    script = [{"packet": lost, "decode": "fail"}, {"packet": 0, "attempt": 1, "feedback": "lose"}]
    scenario = clear_air(
        [2], traffic__kind="periodic", traffic__interval=1000, timing__survival_time="2.5 ms",
        run__packets=20,
        script=script,
    )  # fmt: skip
    result = simharq.run(scenario, record="events")
    for metrics in (result.metrics, analyze(result.events)):
        assert (metrics.failures, metrics.mtbf_s) == (2, pytest.approx(0.01))
        assert metrics.copies == (20 + 9 + 1) / 20


def test_the_mean_time_between_failures_is_covered():
    """Independent losses start a run of 2 or more at the rate (1 − p)·p². Level 0.1%."""
    loss = 1 - np.exp(-0.1)
    scenario = network(
        [0], 10, [1], traffic__kind="periodic", traffic__interval=10, timing__survival_time=10
    )
    runs = [quietly(simharq.run, scenario, packets=3000, seed=n).metrics for n in range(100)]
    truth = 1e-5 / ((1 - loss) * loss**2)
    covering = sum(run.mtbf_s_ci[0] <= truth <= run.mtbf_s_ci[1] for run in runs)
    assert stats.binomtest(covering, 100, 0.95, "less").pvalue > 0.001
    assert np.mean([run.mtbf_s_ci[1] / run.mtbf_s_ci[0] for run in runs]) < 3.5


@pytest.mark.parametrize(("packets", "deepest"), [(29_999, "99.9"), (300_000, "99.999")])
def test_percentiles_go_as_deep_as_the_data_bear(packets, deepest):
    table = table_of(np.arange(packets) * 10**6, np.arange(packets) + 1, np.zeros(packets, bool))
    percentiles = quietly(analyze, table, 5).delay_percentiles_us
    assert list(percentiles)[-1] == deepest
    assert percentiles[deepest] == np.ceil(packets * float(deepest) / 100 - 1e-6) / 1000
