import math
from itertools import pairwise

import pytest

import simharq
from simharq.design import knobs, search
from support import cli, five_hop, network, quietly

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


def growing(method, **changes):
    """q_sum follows the deadline."""
    free = {"protocol__q": method, "protocol__q_sum": None, "timing__deadline": 12}
    return five_hop(**free | changes)


def dear_first_hop():
    """The q of least PDP spends attempts on hop 1, where they are late."""
    return network([0.1, 0.8], 0, 6, protocol__q="exhaustive", timing__nack=[3, 0], **FAST)


def pdv_at(scenario, key, value):
    return quietly(simharq.exact, scenario.updated({key: value})).pdv


def test_the_shortest_deadline_of_ftml_lies_before_one_that_misses_the_target():
    scenario = growing("ftml", network__snr_db=15, **FAST)
    found = simharq.plan(scenario, target_pdv=1e-8, solve_for="deadline")
    assert (found.value, found.proven_optimal) == (24, True)
    assert max(pdv_at(scenario, "timing.deadline", later) for later in (25, 26)) > 1e-8


@pytest.mark.parametrize("method", ["ftml", "approximate", "exhaustive", "uniform"])
def test_the_shortest_deadline_against_trying_each(method):
    """Every delay is a multiple of 0.5 µs, so no deadline between those can be the first."""
    scenario = growing(
        method, network__los=[0.1, 0.8, 0.4], network__snr_db=8, timing__nack=[2, 0, 0.5], **FAST
    )
    pdvs = {half / 2: pdv_at(scenario, "timing.deadline", half / 2) for half in range(6, 33)}
    for target in (0.1, 1e-2, 1e-3, 1e-4):
        found = quietly(simharq.plan, scenario, target_pdv=target, solve_for="deadline")
        assert found.value == min(deadline for deadline, pdv in pdvs.items() if pdv <= target)
        assert found.proven_optimal


def test_the_least_snr_against_trying_each_where_the_pdv_jumps_up(monkeypatch):
    monkeypatch.setattr(knobs, "_STEPS_PER_DB", 10)
    scenario = dear_first_hop()
    pdvs = {tenth / 10: pdv_at(scenario, "network.snr_db", tenth / 10) for tenth in range(-30, 90)}
    before_jumps = [one for one, following in pairwise(pdvs.values()) if following > one * 1.001]
    assert before_jumps
    for target in before_jumps:
        found = quietly(simharq.plan, scenario, target_pdv=target, solve_for="snr_db")
        assert found.value == min(snr for snr, pdv in pdvs.items() if pdv <= target)


def test_a_scan_that_is_cut_short_meets_the_target_and_claims_no_proof(monkeypatch):
    monkeypatch.setattr(search, "_MOST_SCANNED", 1)
    with pytest.warns(simharq.SimharqWarning, match="not proven optimal"):
        found = simharq.plan(dear_first_hop(), target_pdv=0.1, solve_for="snr_db")
    assert not found.proven_optimal
    assert simharq.exact(found.scenario).pdv <= 0.1


def test_without_a_target_only_the_q_of_least_pdv_is_called_optimal():
    assert simharq.plan("five-hop").proven_optimal
    for q in ("list", "uniform", [8, 1, 1, 1, 1]):
        assert not simharq.plan(five_hop(protocol__q=q)).proven_optimal


@pytest.mark.parametrize("faults", [{}, {"feedback__loss": 0.3, "feedback__ack_to_nack": 0.3}])
def test_no_packet_is_late_at_the_safe_q_sum_if_the_deadline_is_held(faults):
    """5 attempts and 3 retries take 10.4 µs, and a fourth retry makes 12.2."""
    scenario = five_hop(timing__nack=0.8, network__snr_db=0, **FAST, **faults)
    found = simharq.plan(scenario)
    assert (found.safe_q_sum, found.held_deadline_us) == (8, 12)
    assert "deadline held at 12 µs" in str(found)

    def late(q_sum):
        held = {"timing.deadline": 12, "protocol.strategy": "fully-cumulative"}
        changed = scenario.updated(held | {"protocol.q_sum": q_sum})
        return simharq.run(changed, packets=300, engine="simpy").metrics.late

    assert late(8) == 0 < late(9)


def test_a_reliability_given_as_a_target_is_questioned():
    with pytest.warns(simharq.SimharqWarning, match="did you mean 1e-5"):
        assert simharq.plan("five-hop", target_pdv=0.99999, solve_for="nack").target_met
    with pytest.warns(simharq.SimharqWarning, match=r"did you mean 0\.01,"):
        assert simharq.allocate("five-hop", max_pdv=0.99).target_met
    for percent in (99.999, "99.999%"):
        with pytest.raises(simharq.InputError, match="is a PDV of 1e-5"):
            simharq.allocate("five-hop", max_pdv=percent)


@pytest.mark.parametrize("command", ["theory", "validate"])
def test_what_theory_lacks_is_never_to_be_removed(command):
    settings = ["traffic.kind=times", "traffic.times=[0, 2]"]
    said = cli(command, "five-hop", *(f"--set={entry}" for entry in settings), status=2).output
    assert "simulate" in said
    assert "remove" not in said
