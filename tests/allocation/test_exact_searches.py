"""The optimisers against trying every vector."""

import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import simharq
from generated import STRATEGIES, per_hop, pick
from simharq.scenario.chain import chain_of
from simharq.theory.exact import log_pdp_of, log_pdv_of
from support import FIVE_HOP_Q, examples, five_hop, network


@st.composite
def problems(draw, strategies=STRATEGIES):
    hops = draw(st.integers(1, 4))
    q_sum = hops + draw(st.integers(0, 5))
    return network(
        per_hop(draw, hops, 0.3, 0.3, 0, 0.9, 1), per_hop(draw, hops, 2, 2, -12, -2, 20), q_sum,
        network__fading=pick(draw, "fast", "slow"),
        protocol__combining=pick(draw, "chase", "chase", "none"),
        protocol__strategy=pick(draw, *strategies),
        timing__nack=per_hop(draw, hops, 0.8, 0, 0.2, 3),
        timing__deadline=pick(draw, None, hops + 2),
        feedback__nack_to_ack=pick(draw, 0, 0, 0.1),
    )  # fmt: skip


def every_q(scenario):
    """ln PDP and ln PDV by q."""
    chain, fewest = chain_of(scenario), scenario.protocol.strategy == "non-cumulative"
    vectors = itertools.product(range(fewest, chain.q_sum + 1), repeat=scenario.hops)
    return {
        q: (log_pdp_of(chain, q), log_pdv_of(chain, q))
        for q in vectors
        if sum(q) == chain.q_sum and q[0]
    }


def same(logarithm):
    return pytest.approx(logarithm, abs=1e-9)


@examples(40)
@given(problems())
def test_the_least_pdp_and_the_least_pdv(scenario):
    values = every_q(scenario)
    least_pdp, least_pdv = map(min, zip(*values.values(), strict=True))
    for method in ("optimal", "exhaustive"):
        assert values[simharq.allocate(scenario, method).q][0] == same(least_pdp)
    found = simharq.allocate(scenario, objective="pdv")
    assert found.proven_optimal
    assert values[found.q][1] == same(least_pdv)


@pytest.mark.filterwarnings("ignore:max_pdv .* lets most packets")
@examples(40)
@given(problems(), st.floats(-0.3, 1))
def test_the_least_pdp_under_a_cap(scenario, position):
    values = every_q(scenario)
    least_pdv, most_pdv = min(v for _, v in values.values()), min(values.values())[1]
    cap = max(0, math.exp(least_pdv) + position * (math.exp(most_pdv) - math.exp(least_pdv)))
    found = simharq.allocate(scenario, max_pdv=cap)
    feasible = [pdp for pdp, pdv in values.values() if math.exp(pdv) <= cap * (1 + 1e-12)]
    if cap or least_pdv == -math.inf:
        assert found.target_met == bool(feasible)
    if found.target_met:
        assert values[found.q][0] == same(min(feasible))
    else:
        assert values[found.q][1] == same(least_pdv)


@examples(10)
@given(problems(["fully-cumulative"]))
def test_theorems_4_and_8_front_loading_is_optimal(scenario):
    values, front = every_q(scenario), (scenario.protocol.q_sum,) + (0,) * (scenario.hops - 1)
    assert simharq.allocate(scenario).q == front
    assert values[front][0] == same(min(values.values())[0])


def test_the_least_pdv_can_need_another_q_than_the_least_pdp():
    scenario = network([0.1, 0.6, 0.3], -2, 10, network__fading="fast", timing__nack=[3, 0, 0.2])
    values = every_q(scenario)
    by_pdp, by_pdv = (min(values, key=lambda q, i=i: values[q][i]) for i in (0, 1))
    assert by_pdp != by_pdv
    assert simharq.allocate(scenario, objective="pdv").q == by_pdv


def test_the_optimum_is_found_where_every_pdp_underflows():
    scenario = network([0.999, 0.9985, 0.9992], 40, 14, network__fading="fast")
    values, found = every_q(scenario), simharq.allocate(scenario)
    assert (found.pdp, found.q) == (0, min(values, key=values.get))
    assert -math.inf < found.log10_pdp < -1000


def test_the_papers_network():
    assert list(simharq.allocate("five-hop").q) == FIVE_HOP_Q


def test_eight_hops_and_40_attempts_are_proven():
    scenario = network([0.1, 0.5, 0.1, 0.3, 0.7, 0.2, 0.8, 0.4], 0, 40, timing__nack=3)
    found = simharq.allocate(scenario, objective="pdv")
    assert found.proven_optimal
    assert found.pdv <= simharq.allocate(scenario).pdv


def test_past_the_limit_the_answer_says_that_it_is_not_proven():
    scenario = network([0.2, 0.5], 0, 400, protocol__strategy="one-hop-listening")
    found = simharq.allocate(scenario)
    assert not found.proven_optimal
    assert "not proven optimal" in found.note


def test_a_search_too_large_is_refused_with_its_size():
    with pytest.raises(simharq.ScenarioError, match=rf'{math.comb(99, 9):,} vectors.*"optimal"'):
        simharq.allocate(network([0.5] * 10, 10, 100), "exhaustive")


def test_a_pdv_objective_is_not_silently_ignored():
    with pytest.raises(simharq.InputError, match="needs --method optimal"):
        simharq.allocate(five_hop(), "uniform", objective="pdv")
