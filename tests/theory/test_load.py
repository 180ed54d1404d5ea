import json

import numpy as np
import pytest
from hypothesis import assume, given, settings

import simharq
from generated import scenarios
from simharq.theory.load import solve
from support import ROOT, clear_air, five_hop, network, quietly

ROWS = json.loads((ROOT / "tests" / "reference" / "chains.json").read_text())
COVERED = ("load",)


def periodic(interval, **changes):
    return {"traffic__kind": "periodic", "traffic__interval": interval, **changes}


@pytest.mark.parametrize(
    "row", [row for row in ROWS if row["name"].startswith(COVERED)], ids=lambda row: row["name"]
)
def test_the_reference_chains(row):
    exact = quietly(simharq.exact, simharq.Scenario(**row["scenario"]))
    expired = exact.drops["probability"][exact.drops["reason"] == "expired"].sum()
    found = {name: expired if name == "expired" else getattr(exact, name) for name in row["exact"]}
    assert found == pytest.approx(row["exact"], rel=1e-5, abs=0)
    assert exact.error_estimate < 1e-5 * exact.pdv
    assert exact.tail.set_index("delay_us")["probability"][exact.deadline_us] == exact.pdv


def test_a_far_tail_of_one_queue_is_the_textbook_one():
    """Geometric service of 1 µs steps every 2 µs: the delay exceeds n steps with chance σⁿ.

    For D/Geo/1, σ = p + (1 − p)·σ², with p the chance that an attempt fails.
    """
    fails = 1 - np.exp(-(10**-0.5))
    ratio = fails / (1 - fails)
    scenario = network(
        [0], 5, [60], network__fading="fast", protocol__combining="none", timing__deadline=28,
        **periodic(2),
    )  # fmt: skip
    exact = simharq.exact(scenario)
    assert exact.p_late == pytest.approx(ratio**28, rel=1e-6, abs=0)
    assert abs(exact.p_late - ratio**28) <= exact.error_estimate < 1e-5 * exact.pdv
    assert exact.mean_delay_us == pytest.approx(1 / (1 - ratio))
    assert exact.hop_load["utilisation"][0] == pytest.approx(exact.copies / 2)


def test_a_full_queue_by_hand():
    """Served in 1.3 µs with no room to wait, every other packet is turned away."""
    exact = simharq.exact(clear_air([1], **periodic(1, traffic__queue_capacity=0)))
    assert (exact.pdp, exact.mean_delay_us, exact.copies) == pytest.approx((0.5, 1, 0.5))
    assert exact.throughput_per_s == pytest.approx(5e5)


def test_packets_far_apart_are_lone_packets():
    faults = {"feedback__loss": 0.1, "feedback__nack_to_ack": 0.05, "feedback__ack_to_nack": 0.2}
    faults["protocol__strategy"] = "fully-cumulative"
    lone, spaced = (simharq.exact(five_hop(**faults, **more)) for more in ({}, periodic(99)))
    for name in ("pdp", "p_late", "mean_delay_us", "copies", "delay_percentiles_us"):
        assert getattr(spaced, name) == pytest.approx(getattr(lone, name), rel=1e-6)


@settings(max_examples=40)
@given(scenarios(faults=True, traffic=("periodic",), packets=30_000))
def test_simulation_agrees_on_random_scenarios(scenario):
    """`validate` has a level of 0.1% each."""
    assume(scenario.network.fading != "correlated" and not scenario.network.blocklength)
    exact = quietly(simharq.run, scenario, packets=1).exact
    assume(exact is not None)
    validation = quietly(simharq.validate, scenario.updated({"run.warmup": 500}), engine="batch")
    assert validation.checks["passed"].all(), validation
    assert validation.metrics.copies == pytest.approx(exact.copies, rel=0.03)


def test_an_overloaded_hop_is_refused_by_name():
    scenario = clear_air([1, 1], timing__processing=[0, 1], **periodic(1.5))
    with pytest.raises(
        simharq.ScenarioError, match=r"traffic.interval: hop 2 is overloaded .*1\.2"
    ):
        simharq.exact(scenario)
    assert simharq.exact(scenario.updated({"traffic.interval": 1.8})).mean_delay_us == 2


def test_too_many_states_leave_a_run_without_its_exact_column(monkeypatch):
    monkeypatch.setattr("simharq.resolving.prediction.FULL_EFFORT", solve.FULL_EFFORT // 10)
    with pytest.warns(simharq.SimharqWarning, match="the exact values are left out"):
        assert simharq.run(five_hop(**periodic(1.777)), packets=10_000).exact is None
