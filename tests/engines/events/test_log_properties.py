from collections import defaultdict

import pandas as pd
import pytest
from hypothesis import given

import simharq
import simharq_analysis
from generated import scenarios
from simharq_analysis.support.rows import records
from support import examples, quietly

ANYTHING = scenarios(faults=True, timers=True, traffic=True, script=True, packets=25)
BEYOND = scenarios(faults=True, timers=True, traffic=True, script=True, packets=25, extras=True)


def logged(scenario):
    """The result, and its rows by packet and hop."""
    result, visits = quietly(simharq.run, scenario, record="events"), defaultdict(list)
    for row in records(result.events):
        visits[row["packet"], row["hop"]].append(row)
    return result, visits


def of(rows, *events):
    return [row for row in rows if row["event"] in events]


def assert_budgets_kept(scenario, visits, packet):
    spare, strategy = 0, scenario.protocol.strategy
    for hop, own in enumerate(scenario.protocol.q, 1):
        rows, budget = visits[packet, hop], own + spare
        sent = of(rows, "transmit")
        assert [row["attempt"] for row in sent] == list(range(1, len(sent) + 1))
        assert len(sent) <= budget
        assert all(
            r["counter"] == (budget if strategy == "fully-cumulative" else None) for r in sent
        )
        assert all(len(sent) == budget for row in of(rows, "drop") if row["reason"] == "budget")
        assert len(of(rows, "decode_ok")) <= 1
        used = len(of(rows, "decode_ok", "decode_fail"))
        left = {"fully-cumulative": budget - used, "one-hop-listening": max(0, own - used)}
        spare = left.get(strategy, 0)


@examples(25)
@given(scenarios())
def test_a_lone_packets_delay_follows_the_formula(scenario):
    (result, visits), timing = logged(scenario), scenario.timing
    for packet in records(result.packets):
        assert_budgets_kept(scenario, visits, packet["packet"])
        delay = 0
        for k in range(scenario.hops):
            n = len(of(visits[packet["packet"], k + 1], "transmit"))
            attempt = timing.transmission[k] + timing.processing[k]
            delay += n * attempt + (n - (timing.feedback_cost == "nack")) * timing.nack[k]
            delay += (timing.crypto_alpha or 0) * attempt * (k < scenario.hops - 1)
        if packet["outcome"] != "dropped":
            assert packet["delay_ns"] == round(1000 * delay)
            assert (packet["outcome"] == "late") == (delay > result.metrics.deadline_us)


@examples(50)
@given(ANYTHING)
def test_whatever_happens_each_packet_ends_once_within_its_budgets(scenario):
    result, visits = logged(scenario)
    events = result.events
    assert events["time_ns"].is_monotonic_increasing
    endings = events[events["event"].isin(["deliver", "drop"])]
    assert sorted(endings["packet"]) == list(range(scenario.packets))
    for packet in range(scenario.packets):
        assert_budgets_kept(scenario, visits, packet)
    sent = events[events["event"] == "transmit"]
    assert sent.groupby("hop")["packet"].is_monotonic_increasing.all()


@examples(20)
@given(ANYTHING)
def test_a_soft_buffer_holds_only_its_own_packets_copies(scenario):
    steady = scenario.updated(
        {"protocol.combining": "chase", "script": [*scenario.script, {"gain": 0.25}]}
    )
    rows = records(quietly(simharq.run, steady, record="events").events)
    for row in of(rows, "decode_ok", "decode_fail"):
        each = 0.25 * 10 ** (scenario.network.snr_db[row["hop"] - 1] / 10)
        assert row["snr"] == pytest.approx(row["attempt"] * each)


@examples(40)
@given(ANYTHING | BEYOND | scenarios(True, True, True, packets=25, extras=True, slots=True))
def test_the_log_alone_gives_what_the_engine_counted(scenario):
    result = quietly(simharq.run, scenario, record="events")
    pd.testing.assert_frame_equal(simharq_analysis.packet_table(result.events), result.packets)
    metrics = quietly(simharq_analysis.analyze, result.events)
    assert metrics.to_dict() == result.metrics.to_dict()
    assert simharq_analysis.analyze(result.packets).pdv_ci == metrics.pdv_ci
    if metrics.delivered:
        assert sum(metrics.delay_split_us.values()) == pytest.approx(metrics.mean_delay_us)
        assert min(metrics.delay_split_us.values()) >= 0


def test_packets_that_all_expire_at_the_source_have_no_attempts():
    changes = {"protocol.expiry": True, "protocol.q": [1] * 5, "protocol.q_sum": 5}
    scenario = simharq.load("five-hop", changes | {"timing.deadline": 1})
    events = quietly(simharq.run, scenario, packets=3, record="events").events
    assert simharq_analysis.packet_table(events)["attempts"].tolist() == [0, 0, 0]
