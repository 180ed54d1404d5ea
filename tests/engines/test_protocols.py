"""Bundles, expiry, clusters and the counter's cost: timelines worked by hand, and limits."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given

import simharq
from generated import scenarios
from simharq.scenario.chain import chain_of
from simharq.theory.exact import exact_metrics, log_pdp_of, log_pdv_of
from support import clear_air, examples, five_hop, quietly


def timeline(scenario):
    events = simharq.run(scenario, record="events").events
    return [(row.time_ns / 1000, row.packet, row.event) for row in events.itertuples()]


def test_a_bundle_whose_answer_is_lost():
    script = [{"attempt": [1, 2], "decode": "fail"}, {"attempt": 2, "feedback": "lose"}]
    scenario = clear_air([5], protocol__repetitions=2, timing__ack_timeout=2, script=script)
    assert sorted((time, event) for time, _, event in timeline(scenario)) == sorted([
        (0, "generate"), (0, "transmit"), (1, "decode_fail"), (1, "transmit"), (2, "decode_fail"),
        (2.3, "feedback_lost"), (3, "ack_timeout"), (3, "transmit"), (4, "decode_ok"),
        (4, "deliver"), (4, "transmit"), (5, "duplicate"), (5.3, "ack"),
    ])  # fmt: skip


def test_an_expiry_in_a_queue():
    """Packet 1 would start at 2.6 and arrive at 3.6. It gives way to packet 2 at once."""
    scenario = clear_air(
        [3], protocol__expiry=True, timing__deadline=3, traffic__kind="times",
        traffic__times=[0, 0, 1.5], script=[{"packet": 0, "attempt": 1, "decode": "fail"}],
    )  # fmt: skip
    kept = [entry for entry in timeline(scenario) if entry[2] in ("transmit", "deliver", "drop")]
    assert kept == [
        (0, 0, "transmit"), (1.3, 0, "transmit"), (2.3, 0, "deliver"), (2.6, 1, "drop"),
        (2.6, 2, "transmit"), (3.6, 2, "deliver"),
    ]  # fmt: skip
    assert simharq.trace(scenario, 1).to_dict()["drop_reason"] == "expired"


@pytest.mark.parametrize("engine", ["simpy", "batch"])
def test_only_relays_inside_a_cluster_pay_crypto_and_all_pay_forwarding(engine):
    scenario = clear_air(
        [3, 0, 0, 2, 0], protocol__strategy="clustered", protocol__clusters=[3, 2],
        timing__crypto=[10, 20, 40, 80, 160], timing__forwarding=0.25,
        timing__deadline=200,
    )  # fmt: skip
    assert simharq.run(scenario, engine=engine).metrics.mean_delay_us == 5 + 110 + 4 * 0.25


def test_the_counters_bits_raise_the_rate_of_the_hops_that_carry_them():
    cumulative = {"protocol__strategy": "fully-cumulative", "network__fading": "fast"}
    counted = five_hop(network__payload_bits=16, protocol__counter_overhead_bits=4, **cumulative)
    raised = five_hop(network__rate=[1.5, 1.5, 1.5, 1.5, 1], **cumulative)
    assert simharq.exact(counted).pdv == simharq.exact(raised).pdv


def packets(scenario, engine):
    return quietly(simharq.run, scenario, packets=300, engine=engine, record="packets").packets


@pytest.mark.parametrize("engine", ["simpy", "batch"])
@pytest.mark.parametrize(
    ("clusters", "strategy"), [([1] * 5, "non-cumulative"), ([5], "fully-cumulative")]
)
def test_clusters_at_their_limits(engine, clusters, strategy):
    scenario = five_hop(
        protocol__q=[3, 2, 3, 2, 2], protocol__strategy=strategy, timing__crypto=0.4,
        network__payload_bits=8, traffic__kind="poisson", traffic__interval=4,
    )  # fmt: skip
    clustered = scenario.updated({"protocol.strategy": "clustered", "protocol.clusters": clusters})
    pd.testing.assert_frame_equal(packets(clustered, engine), packets(scenario, engine))


@examples(25)
@given(scenarios(faults=True, timers=True, packets=20_000, extras=True))
def test_lone_packets_agree_with_both_of_theorys_methods(scenario):
    """`validate` has a level of 0.1% each."""
    assume(scenario.network.fading != "correlated" and not scenario.network.blocklength)
    validation = quietly(simharq.validate, scenario, engine="batch")
    assert validation.checks["passed"].all(), validation
    chain, q = chain_of(scenario), scenario.protocol.q
    exact = exact_metrics(chain, q)
    assert np.exp(log_pdv_of(chain, q)) == pytest.approx(exact.pdv, rel=1e-9, abs=1e-250)
    assert np.exp(log_pdp_of(chain, q)) == pytest.approx(
        exact.drops["probability"].sum(), abs=1e-12
    )
    assert validation.metrics.copies == pytest.approx(exact.copies, rel=0.03)


@pytest.mark.parametrize(
    "changes",
    [
        {"protocol__repetitions": 2, "timing__nack": 2},
        {"protocol__expiry": True, "timing__nack": 1.5},
        {"protocol__strategy": "clustered", "timing__crypto": 1.5, "timing__nack": 0.5},
        {"feedback__loss": 0.1, "timing__ack_timeout": 3, "timing__nack_timeout": 2.4},
    ],
)
def test_rare_events_agree_with_theory(changes):
    scenario = five_hop(network__fading="fast", network__snr_db=22, **changes)
    validation = quietly(simharq.validate, scenario, rare=True, packets=40_000)
    assert validation.checks["passed"].all(), validation
    assert validation.metrics.pdv == pytest.approx(validation.exact.pdv, rel=0.2)
