"""Design questions under periodic traffic, against theory for every q and setting."""

import itertools

import pytest

import simharq
from support import clear_air, network, quietly

PERIODIC = {"traffic__kind": "periodic", "traffic__interval": 3}


def pdvs_of_every_q(scenario):
    fewest, q_sum = int(scenario.protocol.strategy == "non-cumulative"), scenario.protocol.q_sum
    vectors = itertools.product(range(fewest, q_sum + 1), repeat=scenario.hops)
    return {
        q: simharq.exact(scenario.updated({"protocol.q": q})).pdv
        for q in vectors
        if sum(q) == q_sum and q[0]
    }


@pytest.mark.parametrize("capacity", [None, 1])
@pytest.mark.parametrize("strategy", ["non-cumulative", "fully-cumulative", "one-hop-listening"])
def test_the_least_pdv_against_every_q(strategy, capacity):
    changes = {"protocol__strategy": strategy, "traffic__queue_capacity": capacity}
    scenario = network([0.1, 0.6], 5, 6, timing__deadline=6, **PERIODIC, **changes)
    pdvs, found = pdvs_of_every_q(scenario), simharq.allocate(scenario, objective="pdv")
    assert (found.judged_by, found.pdv_ci, found.proven_optimal) == ("theory", None, True)
    assert found.pdv == pytest.approx(pdvs[found.q]) == pytest.approx(min(pdvs.values()))


@pytest.mark.parametrize(
    ("solve_for", "key", "step"),
    [
        ("interval", "traffic.interval", -0.001),
        ("deadline", "timing.deadline", -0.001),
        ("nack", "timing.nack", 0.001),
        ("snr_db", "network.snr_db", -0.001),
    ],
)
def test_one_step_further_no_q_meets_the_target(solve_for, key, step):
    scenario = network([0.1, 0.6], 7, 6, timing__deadline=6, network__fading="fast", **PERIODIC)
    if solve_for == "interval":
        # Attempts of 10 ns keep the backlogs few, at any interval.
        short = {"timing.transmission": 0.01, "timing.processing": 0, "timing.deadline": 0.06}
        scenario = scenario.updated(short | {"traffic.interval": 0.03})
    found = quietly(simharq.plan, scenario, target_pdv=0.005, solve_for=solve_for)
    assert (found.judged_by, found.proven_optimal) == ("theory", solve_for != "snr_db")
    assert simharq.exact(found.scenario).pdv <= 0.005
    assert min(pdvs_of_every_q(scenario.updated({key: found.value + step})).values()) > 0.005
    assert simharq.run(found.scenario, packets=500_000).metrics.pdv_ci[0] <= 0.005


def test_a_clear_hop_takes_a_packet_each_round_trip():
    scenario = clear_air([1], **PERIODIC)
    assert simharq.plan(scenario, target_pdv=1e-9, solve_for="interval").value == 1.3
    found = simharq.allocate(scenario.updated({"traffic.interval": 1.299}))
    assert (found.pdv, found.pdp, found.judged_by) == (1, 0, "theory")
    assert "hop 1 is overloaded" in found.note
