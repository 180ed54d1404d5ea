import math

import pytest
from scipy.stats import nbinom

import simharq
from support import cli, cli_json, five_hop, network, quietly

TYPE_1 = {"network__fading": "fast", "protocol__combining": "none"}


def test_the_floor_is_negative_binomial_under_type_1():
    """Three hops leave 7 µs for retries of 1.5 µs, so a fifth failure is too many."""
    scenario = network([0, 0, 0], 5, 6, timing__nack=0.5, timing__deadline=10, **TYPE_1)
    passes = math.exp(-(10**-0.5))
    assert simharq.compare(scenario).pdv_floor == pytest.approx(nbinom.sf(4, 3, passes))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"protocol__repetitions": 2},
        {"protocol__expiry": True},
        {"feedback__loss": 0.1, "timing__ack_timeout": 2},
        {"traffic__kind": "periodic", "traffic__interval": 4},
    ],
)
def test_each_row_is_its_strategys_design_and_none_passes_the_floor(changes):
    scenario = network(
        [0.1, 0.5, 0.3], 8, 7, network__fading="fast", timing__nack=0.5, timing__crypto=1, **changes
    )
    comparison = simharq.compare(scenario)
    rows = comparison.rows.set_index("strategy")
    assert rows["pdv"].min() >= comparison.pdv_floor * (1 - 1e-9)
    assert rows["pdv"]["clustered"] <= rows["pdv"].iloc[:2].min() * (1 + 1e-6)
    for name, row in rows.iterrows():
        design = {"protocol.strategy": name, "protocol.q": row.q, "protocol.clusters": row.clusters}
        exact = quietly(simharq.exact, scenario.updated(design))
        assert (row.pdp, row.pdv, row.copies) == pytest.approx((exact.pdp, exact.pdv, exact.copies))


def test_what_theory_does_not_cover_is_simulated():
    scenario = network(
        [0.1, 0.5], 8, 4, traffic__kind="poisson", traffic__interval=5, run__packets=20_000
    )
    comparison = simharq.compare(scenario)
    assert comparison.judged_by == "simulation"
    assert not comparison.rows["proven_optimal"].any()
    assert "95% interval" in str(comparison)


def test_the_command():
    answer = cli_json("compare", "five-hop")
    keys = {"strategy", "q", "clusters", "pdp", "pdv", "copies", "proven_optimal"}
    assert len(answer["rows"]) == 4
    assert all(keys <= row.keys() and row["pdv"] >= answer["pdv_floor"] for row in answer["rows"])
    assert "script" in cli("compare", "lost-ack", status=2).stderr


@pytest.mark.parametrize("strategy", ["fully-cumulative", "clustered"])
def test_the_longest_crypto_delay_is_exact_to_the_nanosecond(strategy):
    scenario = five_hop(protocol__strategy=strategy, network__fading="fast", network__snr_db=10)
    plan = simharq.plan(scenario, target_pdv=1e-3, solve_for="crypto")
    just, past = (scenario.updated({"timing.crypto": plan.value + more}) for more in (0, 0.001))
    assert simharq.exact(just).pdv <= 1e-3 < simharq.exact(past).pdv
