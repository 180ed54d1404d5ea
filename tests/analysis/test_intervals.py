"""Intervals are judged by their coverage, each at the level 0.1%: a quick benchmarks/honesty.py."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simharq
from known_answers import METRICS, bursts, erlang_tail, lone, queue, table_of
from simharq_analysis import analyze
from simharq_analysis.counting.batches import MOST_BATCHES, batches_of, joined
from support import ROOT, clear_air, five_hop, quietly

SEEDS = 100
CASES = {
    "a few late packets in a queue": lambda: queue(0.8, 10, 10_000, 500),
    "many late packets in a queue": lambda: queue(0.6, 1000, 10_000, 500),
    "bursts": lambda: bursts(20),
    "short bursts in a short log": lambda: bursts(20, 2),
    "delays that seldom vary": lambda: lone({}, 10_000),
}


@pytest.mark.parametrize("case", CASES)
def test_intervals_cover_the_truth_and_are_no_wider_than_that_takes(case):
    metrics, truth = CASES[case]()
    runs = [quietly(metrics, seed) for seed in range(SEEDS)]
    for name, value in zip(METRICS, truth, strict=True):
        ends = np.array([getattr(run, f"{name}_ci") for run in runs])
        covering = int(((ends[:, 0] <= value) & (value <= ends[:, 1])).sum())
        assert stats.binomtest(covering, SEEDS, 0.95, "less").pvalue > 0.001, name
        if case == "many late packets in a queue" and value:
            spread = np.std([getattr(run, name) for run in runs])
            assert np.diff(ends).mean() < 1.5 * 2 * 1.96 * spread, name


def test_one_late_packet_does_not_tighten_the_bound():
    scenario = clear_air(
        [1], timing__nack=0, timing__deadline=17, traffic__kind="poisson", traffic__interval=1.25,
        run__packets=100_000, run__warmup=1000, run__seed=38,
    )  # fmt: skip
    low, high = simharq.run(scenario).metrics.pdv_ci
    assert low < erlang_tail(0.8, 16) < high


def test_a_log_whose_losses_come_in_bursts():
    metrics = quietly(analyze, ROOT / "tests" / "reference" / "bursty_loss.csv", "10 ms")
    assert metrics.interval_method == "batch-means"
    assert metrics.pdp_ci == pytest.approx((0.07, 0.33), abs=0.06)


def test_a_log_of_independent_packets_keeps_the_exact_interval():
    def is_exact(seed):
        draw = np.random.default_rng(seed)
        lost, delays = draw.random(3000) < 0.02, draw.integers(1, 9000, 3000)
        metrics = analyze(table_of(np.arange(3000) * 10**4, delays, lost), 8)
        exact = stats.binomtest(int(lost.sum()), 3000).proportion_ci()
        return metrics.pdp_ci == pytest.approx(tuple(exact))

    # About 2% of such logs look dependent by chance.
    assert sum(map(is_exact, range(50))) >= 45


def test_plentiful_drops_owe_nothing_to_a_slow_queue():
    scenario = five_hop(traffic__kind="poisson", traffic__interval=1.8, timing__deadline=500)
    metrics = quietly(simharq.run, scenario, packets=8000).metrics
    exact = stats.binomtest(metrics.dropped, 8000).proportion_ci()
    assert np.diff(metrics.pdp_ci) < 1.5 * (exact.high - exact.low)
    assert np.diff(metrics.pdv_ci) < 1.5 * (exact.high - exact.low)


def test_a_run_too_short_to_tell_says_so():
    with pytest.warns(simharq.SimharqWarning, match="too short to tell"):
        assert queue(0.95, 100, 500)[0](1).too_short
    assert not queue(0.5, 100, 20_000)[0](1).too_short


@given(st.integers(1, 30_000), st.lists(st.integers(1, 30_000), max_size=5))
def test_batches_do_not_depend_on_how_a_run_is_cut(packets, cuts):
    fates = np.random.default_rng(packets).integers(-4, 20, packets)
    edges = sorted({0, packets, *(cut for cut in cuts if cut < packets)})
    parts = [batches_of(fates[a:b], a, 10) for a, b in pairwise(edges)]
    sums = joined(parts).sums
    assert np.array_equal(sums, batches_of(fates, 0, 10).sums)
    assert sums.packets.size <= MOST_BATCHES
    assert (sums.late.sum(), sums.delay_ns.sum()) == ((fates > 10).sum(), fates[fates > 0].sum())


def test_one_drop_bounds_eta_no_better_among_packets_that_overlap():
    lost, delays = np.arange(1000) == 500, np.full(1000, 1000)
    apart, close = (
        analyze(table_of(np.arange(1000) * gap, delays, lost), 5) for gap in (9000, 300)
    )
    assert apart.eta_ci == pytest.approx((1, 1 / 0.025))
    assert close.eta_ci[1] >= apart.eta_ci[1]
