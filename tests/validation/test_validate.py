"""Each validation has a false-alarm rate of 0.1%."""

import math

import pytest

import simharq
from generated import STRATEGIES
from support import five_hop, network

BUDGETS = dict(zip(STRATEGIES, ([3, 2, 2], [4, 0, 3], [4, 0, 3]), strict=True))


def three_hops(strategy, **changes):
    crypto = 0.5 if strategy == "fully-cumulative" else None
    return network(
        [0, 0.5, 0.8], [3, 4, 2], BUDGETS[strategy], protocol__strategy=strategy,
        timing__nack=[0.2, 0.8, 0.4], timing__crypto_alpha=crypto, **changes,
    )  # fmt: skip


@pytest.mark.parametrize("fading", ["slow", "fast"])
@pytest.mark.parametrize("combining", ["chase", "none"])
@pytest.mark.parametrize("strategy", STRATEGIES[:2])
@pytest.mark.parametrize("cost", ["nack", "every-attempt"])
def test_a_simpy_log_agrees_with_theory(fading, combining, strategy, cost):
    scenario = three_hops(
        strategy, network__fading=fading, protocol__combining=combining, timing__feedback_cost=cost
    )
    validation = simharq.validate(scenario, packets=3000)
    assert (validation.verdict, validation.engine) == ("agree", "simpy")


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    "changes",
    [
        *(
            {"network__fading": fading, "protocol__combining": combining, "network__blocklength": n}
            for fading in ("slow", "fast")
            for combining in ("chase", "none", "incremental")
            for n in (None, 30)
            if not (n and combining == "incremental")
        ),
        {"network__fading": "correlated", "network__correlation": [0.3, 0.9, 0.6]},
        {"feedback__loss": 0.2, "feedback__nack_to_ack": 0.1, "feedback__ack_to_nack": 0.3},
        {"network__los": [1, 1, 0], "network__blocklength": 10, "network__rate": [1.5, 2, 0.5]},
    ],
    ids=str,
)
def test_a_million_packets_agree_with_theory(changes, strategy):
    validation = simharq.validate(three_hops(strategy, **changes), packets=10**6, engine="batch")
    assert validation.verdict == "agree"


def test_theory_half_a_decibel_off_is_rejected():
    validation = simharq.validate("five-hop", packets=20_000, against=five_hop(network__snr_db=5.5))
    assert validation.verdict == "disagree"


def test_a_wrong_delay_fails_the_profile_and_no_hop():
    checks = simharq.validate("five-hop", packets=2000, against=five_hop(timing__nack=0.051)).checks
    assert checks.loc[~checks["passed"], "name"].tolist() == ["delay profile"]


def test_too_few_expected_drops_are_inconclusive():
    validation = simharq.validate(network([0], 40, [1]), packets=500)
    assert validation.verdict == "inconclusive"
    assert validation.packets_needed == math.ceil(10 / -math.expm1(-1e-4))


def under_load(kind, interval, **changes):
    traffic = {"traffic__kind": kind, "traffic__interval": interval}
    return network([0.2, 0.5, 0], 6, [3, 2, 3], timing__nack=0.25, **traffic | changes)


@pytest.mark.parametrize("kind", ["periodic", "poisson"])
def test_a_loaded_event_log_agrees_and_a_load_a_fifth_off_does_not(kind):
    scenario = under_load(kind, 2.5)
    validation = simharq.validate(scenario, packets=6000)
    assert (validation.verdict, validation.engine) == ("agree", "simpy")
    assert bool(validation.left_out) == (validation.exact is None) == (kind == "poisson")
    for interval in (2, 3):
        wrong = simharq.validate(scenario, engine="batch", against=under_load(kind, interval))
        failed = set(wrong.checks["name"][~wrong.checks["passed"]])
        assert wrong.verdict == "disagree"
        assert {
            "utilisation",
            "mean delay (µs)" if wrong.exact else "mean wait on hop 1 (µs)",
        } <= failed


@pytest.mark.parametrize(
    "scenario",
    [
        under_load("periodic", 2),
        under_load("poisson", 2.2),
        under_load("periodic", 2, traffic__queue_capacity=1),
    ],
)
def test_dependence_raises_no_false_alarms(scenario):
    """A p-value is below 5% at most that often. Level 0.1%."""
    runs = [simharq.validate(scenario, engine="batch", packets=20_000, seed=n) for n in range(40)]
    small = sum((run.checks["p_value"] < 0.05).astype(int) for run in runs)
    assert small.max() <= 7
    assert {run.verdict for run in runs} == {"agree"}
