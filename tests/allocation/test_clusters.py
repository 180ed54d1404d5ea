import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

import simharq
from generated import per_hop, pick
from simharq.scenario.chain import chain_of
from simharq.theory.exact import lone_log_pdp, lone_log_pdv
from support import examples, five_hop, network, quietly


def compositions(total, parts, least=1):
    for cuts in itertools.combinations_with_replacement(
        range(total - least * parts + 1), parts - 1
    ):
        yield [b - a + least for a, b in itertools.pairwise([0, *cuts, total - least * parts])]


def every_design(chain):
    """Also those whose attempts are not all on a cluster's first hop."""
    hops = len(chain.hops)
    for count in range(1, hops + 1):
        for sizes in compositions(hops, count):
            firsts = [0, *itertools.accumulate(sizes[:-1])]
            for q in compositions(chain.q_sum, hops, least=0):
                if all(q[first] for first in firsts):
                    yield chain.clustered(sizes), q


@st.composite
def problems(draw):
    hops = draw(st.integers(1, 4))
    return network(
        per_hop(draw, hops, 0.1, 0.5, 0.9), pick(draw, 3, 12), hops + draw(st.integers(0, 3)),
        protocol__strategy="clustered", network__fading=pick(draw, "fast", "slow"),
        timing__crypto=per_hop(draw, hops, 0, 0.4, 1.137), timing__nack=per_hop(draw, hops, 0, 0.3),
        network__payload_bits=pick(draw, None, 16), protocol__repetitions=pick(draw, 1, 2),
        feedback__nack_to_ack=pick(draw, 0, 0.1),
    )  # fmt: skip


@examples(10)
@given(problems())
def test_the_best_clusters_and_q_are_those_of_brute_force(scenario):
    least = min(lone_log_pdv(*design) for design in every_design(chain_of(scenario)))
    best = quietly(simharq.allocate, scenario)
    assert best.proven_optimal
    assert best.pdv == pytest.approx(2.718281828459045**least, rel=1e-9)
    exact = quietly(simharq.exact, scenario)
    assert (exact.q, exact.clusters) == (best.q, best.clusters)


def test_given_clusters_get_the_q_of_least_pdp():
    scenario = five_hop(
        protocol__strategy="clustered", protocol__clusters=[2, 3], protocol__q_sum=8
    )
    chain = chain_of(scenario)
    every = [q for q in compositions(8, 5, least=0) if q[0] and q[2]]
    least = min(lone_log_pdp(chain, q) for q in every)
    assert simharq.allocate(scenario).log10_pdp * 2.302585092994046 == pytest.approx(least)


def test_a_given_q_gets_the_clusters_of_least_pdv():
    scenario = five_hop(
        protocol__strategy="clustered", protocol__q=[3, 2, 3, 2, 2], network__fading="fast",
        timing__crypto=1.5,
    )  # fmt: skip
    every = [sizes for count in range(1, 6) for sizes in compositions(5, count)]
    pdvs = [quietly(simharq.exact, scenario.updated({"protocol.clusters": s})).pdv for s in every]
    result = simharq.run(scenario, packets=10)
    assert result.exact.pdv == min(pdvs) < min(pdvs[0], pdvs[-1])
    assert list(result.scenario.protocol.clusters) == every[pdvs.index(min(pdvs))]
