"""Events as a timeline in words."""

import math

import pandas as pd

from simharq_analysis.stories.story import Row, Story, header_of, located_rows, origin_ns
from simharq_analysis.support.durations import Unit

_WORDS = {
    "generate": "generates the packet",
    "transmit": "sends copy {attempt}{counter}",
    "decode_ok": "decodes copy {attempt}{snr}; sends ACK",
    "decode_fail": "fails to decode copy {attempt}{snr}; sends NACK",
    "duplicate": "has the packet already; answers copy {attempt} with ACK",
    "ack": "reads ACK",
    "nack": "reads NACK",
    "feedback_lost": "hears nothing: the feedback is lost",
    "ack_timeout": "ack_timeout ends; takes the silence for a NACK",
    "nack_timeout": "nack_timeout ends; discards its soft buffer",
    "crypto": "finishes crypto on the counter",
    "deliver": "delivers the packet",
    "drop": "the packet is dropped: {reason}",
}
_UNANSWERED = {
    "decode_ok": "decodes copy {attempt}{snr}",
    "decode_fail": "fails to decode copy {attempt}{snr}",
    "duplicate": "has the packet already, and ignores copy {attempt}",
}
_MISREADINGS = {("decode_fail", "ack"), ("decode_ok", "nack"), ("duplicate", "nack")}


def timeline(events: pd.DataFrame, window: tuple[int, int], unit: Unit) -> list[tuple[str, ...]]:
    """Rows of (time, packet, node, hop, what happens), and one for each missed deadline."""
    rows, hops = located_rows(events)
    header, names = header_of(events), Story(hops)
    deadline_ns, answers = header.deadline_ns, ("ack", "nack", "feedback_lost")
    answered = {(r["packet"], r["hop"], r["attempt"]) for r in rows if r["event"] in answers}
    lines: list[tuple[int, str, str, str, str]] = []
    due: dict[int, int] = {}
    verdicts: dict[tuple[int, int], str] = {}
    for row in rows:
        event, packet, now = row["event"], row["packet"], row["time_ns"]
        for overdue in [number for number, time_ns in due.items() if time_ns < now]:
            lines.append((due.pop(overdue), str(overdue), "", "", "the deadline passes"))
        words = _WORDS[event].format_map(_details(row))
        if header.bundled and (packet, row["hop"], row["attempt"]) not in answered:
            words = _UNANSWERED.get(event, _WORDS[event]).format_map(_details(row))
        if (verdicts.get((packet, row["hop"])), event) in _MISREADINGS:
            words += " by mistake"
        if event in ("decode_ok", "decode_fail", "duplicate"):
            verdicts[packet, row["hop"]] = event
        if event == "generate" and deadline_ns is not None:
            due[packet] = now + deadline_ns
        if event in ("deliver", "drop"):
            due.pop(packet, None)
        hop = "" if event == "generate" else str(row["hop"])
        lines.append((now, str(packet), names.node_name(row["node"]), hop, words))
    origin, (first, last) = origin_ns(events), window
    return [(unit.exactly(now - origin), *rest) for now, *rest in lines if first <= now <= last]


def _details(row: Row) -> dict[str, object]:
    snr = row["snr"]
    decibels = "−∞" if snr is None or snr <= 0 else f"{10 * math.log10(snr):.1f}"
    return {
        "attempt": row["attempt"] or "?",
        "counter": "" if row["counter"] is None else f" with counter {row['counter']}",
        "snr": "" if snr is None else f" at {decibels} dB",
        "reason": row["reason"] or "unknown",
    }
