"""An estimate must lie within its interval's width: 3.9 standard errors, a level of 0.01%."""

import numpy as np
import pytest
from hypothesis import assume, given
from scipy import stats

import simharq
from generated import scenarios
from known_answers import erlang_tail
from support import clear_air, examples, network, quietly

pytestmark = pytest.mark.usefixtures("quick_links")


@pytest.fixture
def quick_links(monkeypatch):
    monkeypatch.setattr("simharq.engines.rare.queued.cells._PLAIN", 2**21)
    monkeypatch.setattr("simharq.engines.rare.queued.cells._TILTED", 10_000)


def m_d_1(interval, deadline, **changes):
    return clear_air(
        [1], timing__nack=0, timing__deadline=deadline, traffic__kind="poisson",
        traffic__interval=interval, run__packets=None, **changes,
    )  # fmt: skip


def test_erlangs_far_tail_is_covered():
    """Level 0.1%."""
    truth = erlang_tail(0.25, 9)
    runs = [simharq.run(m_d_1(4, 10), rare=True, packets=8000, seed=n).metrics for n in range(30)]
    covering = sum(run.pdv_ci[0] <= truth <= run.pdv_ci[1] for run in runs)
    assert truth < 1e-9
    assert stats.binomtest(covering, 30, 0.95, "less").pvalue > 0.001
    assert np.mean([run.pdv for run in runs]) == pytest.approx(truth, rel=0.06)
    for delay, share, low, high in runs[0].tail.iloc[::50].to_numpy():
        assert share == pytest.approx(erlang_tail(0.25, delay - 1), abs=high - low)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"feedback__loss": 0.02, "feedback__ack_to_nack": 0.01},
        {"protocol__strategy": "fully-cumulative", "timing__crypto": 0.5},
        {"traffic__queue_capacity": 2},
    ],
    ids=str,
)
def test_deep_tails_agree_with_theory(changes):
    scenario = network(
        [0.2, 0.5], 12, [6, 6], network__fading="fast", timing__deadline=9,
        traffic__kind="periodic", traffic__interval=2, **changes,
    )  # fmt: skip
    result = quietly(simharq.run, scenario, rare=True, packets=30_000)
    metrics, exact = result.metrics, simharq.exact(scenario)
    assert exact.pdv < 1e-6
    assert metrics.pdv == pytest.approx(exact.pdv, abs=np.diff(metrics.pdv_ci)[0])
    assert np.diff(metrics.pdv_ci)[0] < 0.5 * exact.pdv


@examples(10)
@given(scenarios(faults=True, timers=True, traffic=("periodic", "poisson"), packets=300_000))
def test_plain_simulation_agrees_on_random_scenarios(scenario):
    scenario = scenario.updated({"traffic.interval": scenario.traffic.interval + 5})
    plain = quietly(simharq.run, scenario).metrics
    assume(plain.hop_load["utilisation"].max() < 0.6)
    try:
        rare = quietly(simharq.run, scenario, rare=True, packets=3000).metrics
    except simharq.ScenarioError:
        assume(False)
    for name in ("pdp", "pdv"):
        widths = np.diff([getattr(rare, f"{name}_ci"), getattr(plain, f"{name}_ci")])
        assert getattr(rare, name) == pytest.approx(getattr(plain, name), abs=np.hypot(*widths)[0])


@pytest.mark.parametrize("timeout", [60, 500])
def test_a_very_rare_long_visit_does_not_hide_ordinary_queueing(timeout):
    scenario = m_d_1(4, 10, feedback__loss=1e-15, timing__ack_timeout=timeout)
    metrics = quietly(simharq.run, scenario, rare=True, packets=20_000).metrics
    assert metrics.pdv == pytest.approx(erlang_tail(0.25, 9), abs=np.diff(metrics.pdv_ci)[0])


def test_precision_and_workers():
    one, two = (simharq.run(m_d_1(4, 10), rare=True, precision=0.05, workers=n) for n in (1, 2))
    assert one.precision_met
    assert one.metrics.to_dict() == two.metrics.to_dict()


def test_an_overloaded_hop_is_refused():
    with pytest.raises(simharq.ScenarioError, match=r"hop 1 is overloaded .* leave out --rare"):
        simharq.run(m_d_1(0.9, 10), rare=True)
