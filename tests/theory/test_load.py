import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given

import simharq
from generated import scenarios
from simharq.scenario.chain import chain_of
from simharq.theory.exact import exact_metrics, log_pdv_of, lone_log_pdv
from simharq.theory.load import solve
from simharq.theory.load.effort import FULL_EFFORT, Effort, TooManyStatesError
from simharq.theory.load.poisson import poisson_facts
from support import ROOT, clear_air, examples, five_hop, network, quietly

ROWS = json.loads((ROOT / "tests" / "reference" / "chains.json").read_text())


def periodic(interval, **changes):
    return {"traffic__kind": "periodic", "traffic__interval": interval, **changes}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["name"])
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


@pytest.mark.parametrize("load", [0.9, 0.97])
def test_a_queue_near_saturation_is_the_textbook_one(load):
    """D/Geo/1 as above, where a load is 1 / (2·(1 − p))."""
    fails = 1 - 1 / (2 * load)
    ratio, snr_db = fails / (1 - fails), -10 * np.log10(-np.log1p(-fails))
    steps = round(np.log(1e-6) / np.log(ratio))
    scenario = network(
        [0], snr_db, [80], network__fading="fast", protocol__combining="none",
        timing__deadline=steps, **periodic(2),
    )  # fmt: skip
    exact = simharq.exact(scenario)
    assert abs(exact.pdv - ratio**steps) <= exact.error_estimate < 1e-2 * exact.pdv
    assert exact.mean_delay_us == pytest.approx(1 / (1 - ratio))


def by_brute_force(fails, round_trips, gap, capacity):
    """Type-1 ARQ with T = 2 and q = 2 on every hop; nothing is forgotten until it is past."""
    states = {((),) * len(fails): 1.0}
    for _ in range(400):
        flow = Counter({(0, queues): chance for queues, chance in states.items()})
        for hop, (p, trip) in enumerate(zip(fails, round_trips, strict=True)):
            arriving, flow = flow, Counter()
            for (age, queues), chance in arriving.items():
                queue = queues[hop]
                ways = [(None, queue, 1)]
                if age is not None and sum(end > age for end in queue) <= capacity:
                    start = max((age, *queue))
                    ways = [
                        (start + 2, (*queue, start + trip), 1 - p),
                        (start + trip + 2, (*queue, start + 2 * trip), p * (1 - p)),
                        (None, (*queue, start + 2 * trip), p * p),
                    ]
                for onward, ends, share in ways:
                    left = tuple(end - gap for end in ends if end > gap + 2 * hop)
                    flow[onward, (*queues[:hop], left, *queues[hop + 1 :])] += chance * share
        states, delays = Counter(), Counter()
        for (age, queues), chance in flow.items():
            states[queues] += chance
            delays[age] += chance
    return delays


@pytest.mark.parametrize(
    ("round_trips", "gap", "capacity"), [((2, 3), 3, 1), ((3, 2), 3, 0), ((2, 2), 2, 2)]
)
def test_small_queues_by_brute_force(round_trips, gap, capacity):
    delays = by_brute_force([-np.expm1(-1), -np.expm1(-0.1)], round_trips, gap, capacity)
    scenario = network(
        [0, 0], [0, 10], [2, 2], network__fading="fast", protocol__combining="none",
        timing__transmission=1, timing__processing=1, timing__nack=[t - 2 for t in round_trips],
        **periodic(gap, traffic__queue_capacity=capacity),
    )  # fmt: skip
    exact = simharq.exact(scenario)
    assert exact.pdp == pytest.approx(delays.pop(None))
    profile = dict(exact.delay_profile.itertuples(index=False))
    assert max(abs(profile.get(d, 0) - delays[d]) for d in {*profile, *delays}) < 1e-7


def test_a_far_tail_that_queueing_causes_on_five_hops():
    """Four hops that never fail, and are no slower, add their 4 µs to the first one's D/Geo/1."""
    fails = -np.expm1(-0.1)
    scenario = network(
        [0, 1, 1, 1, 1], 10, [30, 1, 1, 1, 1], network__fading="fast", protocol__combining="none",
        timing__deadline=16, **periodic(2),
    )  # fmt: skip
    assert simharq.exact(scenario).pdv == pytest.approx((fails / (1 - fails)) ** 12, 1e-5, 0)
    chain = chain_of(scenario)
    assert np.exp(lone_log_pdv(chain, scenario.protocol.q)) == pytest.approx(fails**12, 1e-9, 0)
    assert log_pdv_of(chain, scenario.protocol.q) == pytest.approx(12 * np.log(fails / (1 - fails)))


@pytest.mark.parametrize(
    "changes",
    [periodic(1.5), periodic(1.5, traffic__queue_capacity=2), periodic(2, feedback__loss=0.2)],
)
def test_the_error_estimate_covers_the_distance_to_a_finer_solution(changes, monkeypatch):
    scenario = network([0.2, 0.5], 8, [5, 4], network__fading="fast", timing__nack=0.25, **changes)
    chain, q = chain_of(scenario.updated({"timing.deadline": 12})), scenario.protocol.q
    fine = exact_metrics(chain, q)
    monkeypatch.setattr(solve, "_WANTED", 1e-2)
    monkeypatch.setattr(solve, "_FIRST_FLOOR", 1e-5)
    rough = solve.solve(chain, q, Effort(chain))
    pdv = np.exp(rough.log_pdp) + np.exp(rough.log_late(chain.deadline_ns))
    assert fine.error_estimate < abs(pdv - fine.pdv) < rough.error


def test_poisson_facts_are_those_of_m_d_1():
    scenario = clear_air([1], traffic__kind="poisson", traffic__interval=2.6)
    facts = poisson_facts(chain_of(scenario), [1])
    assert (facts.pdp, *facts.utilisation, facts.first_wait_us) == pytest.approx((0, 0.5, 0.65))
    with pytest.raises(simharq.ScenarioError, match="hop 1 is overloaded"):
        poisson_facts(chain_of(scenario.updated({"traffic.interval": 1.3})), [1])


@pytest.mark.parametrize(
    ("q", "changes"),
    [
        ([200, 0, 0], periodic(500, protocol__strategy="fully-cumulative", feedback__loss=0.1)),
        ([4], periodic(1, traffic__queue_capacity=50)),
        ([3] * 20, periodic(3)),
    ],
    ids=["many duplicates", "a long full queue", "many hops"],
)
def test_every_kind_of_work_counts_against_the_effort(q, changes):
    scenario = network([0] * len(q), 5, q, network__fading="fast", **changes)
    with pytest.raises(TooManyStatesError, match=r"traffic\.interval: the chain has too many"):
        exact_metrics(chain_of(scenario), q, effort=FULL_EFFORT // 100)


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


@examples(10)
@given(scenarios(faults=True, timers=True, traffic=("periodic",), packets=30_000, extras=True))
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
    monkeypatch.setattr("simharq.resolving.prediction.FULL_EFFORT", FULL_EFFORT // 10)
    with pytest.warns(simharq.SimharqWarning, match="the exact values are left out"):
        assert simharq.run(five_hop(**periodic(1.777)), packets=10_000).exact is None
