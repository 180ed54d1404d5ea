"""What the methods know of timers, and what they say of the things they do not know."""

import itertools
import math
import warnings

import pytest
from scipy.stats import binomtest, ncx2

import simharq
from generated import STRATEGIES
from simharq.resolving.budgets import budgets_of
from simharq.scenario.chain import chain_of
from simharq.theory.exact import log_pdp_of
from support import five_hop, network

FAST = {"network__fading": "fast"}
# A retry arrives 0.8 µs after a NACK is sent, and 2.5 µs after one that is lost.
TIMERS = {
    "timing__nack": 0.3,
    "timing__ack_timeout": 3,
    "feedback__loss": 0.4,
    "feedback__nack_to_ack": 0.1,
    "feedback__ack_to_nack": 0.1,
}


def test_hops_whose_receivers_never_wait_get_one_attempt():
    scenario = five_hop(timing__nack_timeout=[0.1, 5, 0.1, 5, 5], **FAST)
    for method in ("optimal", "exhaustive"):
        assert budgets_of(scenario.updated({"protocol.q": method}), chain_of(scenario)) == (
            1,
            3,
            1,
            4,
            3,
        )
    passed = math.prod(
        ncx2.sf(2 / (1 - los) / 10**0.5, 2 * own, 2 * own * los / (1 - los))
        for los, own in zip(scenario.network.los, (1, 3, 1, 4, 3), strict=True)
    )
    for q in ((1, 3, 1, 4, 3), (5, 3, 2, 4, 3)):
        assert math.exp(log_pdp_of(chain_of(scenario), q)) == pytest.approx(1 - passed)


@pytest.mark.parametrize(
    ("patience", "heard"), [(0.799, 0), (0.8, 0.6 * 0.9), (2.499, 0.6 * 0.9), (2.5, 1 - 0.6 * 0.1)]
)
def test_one_rayleigh_hop_by_hand(patience, heard):
    scenario = network(
        [0], 0, [2], protocol__combining="none", timing__nack_timeout=patience, **TIMERS, **FAST
    )
    fails = 1 - math.exp(-1)
    pdp = fails * (1 - heard * (1 - fails))
    assert math.exp(log_pdp_of(chain_of(scenario), [2])) == pytest.approx(pdp)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("patience", [[0.799, 0.8, 2.5], [2.499, 2.5, 0.8]])
def test_the_optimum_against_every_q_and_its_pdp_against_the_engines(strategy, patience):
    """Twelve tests at a level of 1e-4 each."""
    scenario = network(
        [0.1, 0.5, 0.3], 3, 7,
        protocol__strategy=strategy, timing__nack_timeout=patience, **TIMERS, **FAST,
    )  # fmt: skip
    chain, q = chain_of(scenario), budgets_of(scenario, chain_of(scenario))
    vectors = (q for q in itertools.product(range(8), repeat=3) if sum(q) == 7)
    least = min(log_pdp_of(chain, other) for other in vectors)
    assert log_pdp_of(chain, q) == pytest.approx(least)
    for engine, packets in (("batch", 400_000), ("simpy", 1_500)):
        dropped = simharq.run(scenario, packets=packets, engine=engine).metrics.dropped
        assert binomtest(dropped, packets, math.exp(least)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("changes", "hooks", "named"),
    [
        ({"script": [{"hop": 2, "decode": "fail"}]}, {}, "no account of the script"),
        (
            {"traffic__kind": "poisson", "traffic__interval": 9, "traffic__queue_capacity": 0},
            {},
            "no account of traffic.queue_capacity",
        ),
        ({}, {"gains": lambda *_: 1.0}, "no account of your gains= code"),
        ({"protocol__q": "list", "timing__nack_timeout": 0.1}, {}, "cut off no retry"),
    ],
)
def test_a_method_says_what_it_leaves_out(changes, hooks, named):
    def said(scenario):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            simharq.run(scenario, packets=20, engine="simpy", **hooks)
        return " ".join(str(entry.message) for entry in caught)

    assert named in said(five_hop(**changes))
    assert named not in said(five_hop(**changes | {"protocol__q": "uniform"}))
