import json

import pytest

import simharq
import simharq_analysis
from simharq_analysis.support.rows import records
from support import five_hop


def test_the_packets_that_a_batch_run_names_replay_in_simpy():
    scenario = five_hop(timing__nack=0.8)
    result = simharq.run(scenario, packets=5000, record="packets")
    metrics = result.metrics
    for outcome, named in (("dropped", metrics.dropped_examples), ("late", metrics.late_examples)):
        story = simharq.trace(scenario, named[-1])
        assert story.outcome == outcome
        assert records(story.packets) == records(result.packets.iloc[[named[-1]]])


def test_a_far_packet_is_replayed_alone():
    assert set(simharq.trace("five-hop", 73_112_904_000).events["packet"]) == {73_112_904_000}


def test_a_queued_packet_is_replayed_with_those_before_it():
    assert simharq.trace("blockage", 2).delay_us == 3.6


def test_the_timeline_tells_a_misreading():
    lines = repr(simharq.trace("false-ack")).splitlines()
    assert lines[0] == "false-ack: packet 0 dropped on hop 2 (false_ack)"
    assert any(line.startswith("2.3 ") and "reads ACK by mistake" in line for line in lines)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("counter-handover", ["copy 1, counter 3", "NACK", "delivered", "deadline"]),
        ("lost-ack", ["ACK lost", "ack\ntimeout"]),
        ("short-nack-timeout", ["nack\ntimeout", "dropped:\nnack_timeout"]),
        ("crypto-deadline", ["delivered late"]),
    ],
)
def test_the_chart_shows_what_happened(name, labels):
    assert set(labels) <= {text.get_text() for text in simharq.trace(name).plot().axes[0].texts}


@pytest.mark.parametrize(
    ("kind", "mark"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")]
)
def test_the_chart_is_saved_but_never_over_another_unasked(kind, mark, tmp_path):
    story, path = simharq.trace("lost-ack"), tmp_path / f"chart.{kind}"
    story.save(path)
    assert path.read_bytes().startswith(mark)
    with pytest.raises(simharq.InputError, match="exists already"):
        story.save(path)


def test_the_chrome_trace_has_each_copy_on_its_senders_track(tmp_path):
    simharq.trace("lost-ack").save(tmp_path / "trace.json")
    entries = json.loads((tmp_path / "trace.json").read_text())["traceEvents"]
    nodes = {e["pid"]: e["args"]["name"] for e in entries if e["name"] == "process_name"}
    assert [(nodes[e["pid"]], e["ts"], e["dur"]) for e in entries if e.get("cat") == "sending"] == [
        ("0 source", 0, 0.5),
        ("1 relay 1", 1, 0.5),
        ("0 source", 2, 0.5),
    ]


def test_a_window_of_a_stored_log(tmp_path):
    simharq.run("blockage", record="events", out=tmp_path)
    assert simharq.trace(tmp_path, start=3, until="5 us").packets["packet"].tolist() == [1, 2]
    texts = simharq_analysis.sequence_chart(tmp_path, start=3, until=8).axes[0].texts
    assert {"p1 delivered late", "p2 delivered"} <= {text.get_text() for text in texts}
