import math

import pytest

import simharq
from support import five_hop, network

FAST = {"network__fading": "fast"}


def test_the_least_snr_of_one_rayleigh_attempt():
    wanted = -10 * math.log10(-math.log(1 - 1e-3))
    found = simharq.plan(network([0], 0, 1), target_pdv=1e-3, solve_for="snr_db")
    assert found.value == math.ceil(wanted * 1000) / 1000


def test_the_edges_of_one_hop_by_hand():
    """Attempts fail with chance 0.095 each, so three of them must be on time for a PDV of 1e-3."""
    scenario = network([0], 10, [5], protocol__combining="none", timing__nack=0.25, **FAST)

    def edge(key):
        return simharq.plan(scenario, target_pdv=1e-3, solve_for=key).value

    assert edge("deadline") == 3 + 2 * 0.25
    assert edge("nack") == (5 - 3) / 2


@pytest.mark.parametrize(
    ("solve_for", "key", "step"),
    [
        ("snr_db", "network.snr_db", -0.001),
        ("deadline", "timing.deadline", -0.001),
        ("nack", "timing.nack", 0.001),
        ("crypto_alpha", "timing.crypto_alpha", 0.001),
    ],
)
def test_the_value_meets_the_target_and_one_step_further_no_q_does(solve_for, key, step):
    strategy = "fully-cumulative" if solve_for == "crypto_alpha" else "non-cumulative"
    scenario = five_hop(network__snr_db=10, protocol__strategy=strategy, **FAST)
    found = simharq.plan(scenario, target_pdv=0.01, solve_for=solve_for)
    assert simharq.exact(found.scenario).pdv == pytest.approx(found.pdv)
    assert found.pdv <= 0.01
    assert simharq.allocate(scenario.updated({key: found.value + step}), objective="pdv").pdv > 0.01


def test_an_unreachable_target_says_what_can_be_reached():
    found = simharq.plan("five-hop", target_pdv=1e-3, solve_for="nack")
    assert (found.target_met, found.value) == (False, None)
    assert "the least PDV is 0.42304" in found.note


def test_the_largest_q_sum_with_no_late_packet():
    """11 attempts and 6 NACKs take 11.3 µs; 12 and 7 take 12.35."""
    assert simharq.plan("five-hop").safe_q_sum == 11


def test_the_alpha_above_which_non_cumulative_wins():
    alpha, rival = simharq.plan("five-hop").crossover_alpha, simharq.exact("five-hop").pdv
    at, above = (
        simharq.exact(five_hop(protocol__strategy="fully-cumulative", timing__crypto_alpha=a)).pdv
        for a in (alpha, alpha + 0.001)
    )
    assert at <= rival < above
