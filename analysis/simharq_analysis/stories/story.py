"""A few packets' events, read as what happened: messages, spells of work, and moments."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simharq_analysis.log.chunks import Log
from simharq_analysis.log.reading import LogLike
from simharq_analysis.log.schema import HEADER_KEY, Header, parse_header, to_frame
from simharq_analysis.log.source import open_events
from simharq_analysis.support.durations import Duration, format_us, parse_duration
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.rows import records

Row = dict[str, Any]
_MOST_PACKETS = 200
_AT_RECEIVER = ("decode_ok", "decode_fail", "duplicate", "nack_timeout", "crypto", "deliver")


class Message(NamedTuple):
    kind: str
    """copy, ack or nack, as sent."""
    packet: int
    sender: int
    receiver: int
    sent_ns: int
    arrived_ns: int
    label: str
    lost: bool = False


class Spell(NamedTuple):
    kind: str
    """decode_ok, decode_fail, duplicate, forwarding, crypto, ack_timeout or nack_timeout."""
    packet: int
    node: int
    start_ns: int
    end_ns: int


class Moment(NamedTuple):
    kind: str
    """generate, deliver, drop or deadline."""
    packet: int
    node: int
    time_ns: int
    label: str


@dataclass
class Story:
    hops: int
    messages: list[Message] = field(default_factory=list)
    spells: list[Spell] = field(default_factory=list)
    moments: list[Moment] = field(default_factory=list)

    def node_name(self, node: int) -> str:
        return {0: "source", self.hops: "destination"}.get(node, f"relay {node}")


def window_ns(start: Duration | None, until: Duration | None) -> tuple[int, int]:
    # A testbed's clock may start below zero, as one that counts from a trigger does.
    first = -(2**62) if start is None else parse_duration(start, 2**62)
    last = 2**62 if until is None else parse_duration(until, 2**62)
    if last <= first:
        raise InputError("the time window is empty; put --until after --from")
    return first, last


def select_events(log: LogLike, packet: int | None, window: tuple[int, int]) -> pd.DataFrame:
    """Every event of one packet, or of all that have an event in the window."""
    opened = open_events(log)
    wanted = {packet} - {None}
    for chunk in opened.chunks() if packet is None else ():
        times = chunk["time_ns"]
        inside = pc.and_(pc.greater_equal(times, window[0]), pc.less_equal(times, window[1]))
        wanted.update(chunk["packet"].filter(inside).unique().to_pylist())
        refuse_crowd(len(wanted))
    events = _events_of(opened, wanted)
    if events.empty:
        raise InputError(
            "the log has no event in that window"
            if packet is None
            else f"the log has no packet {packet}"
        )
    first, last = events["time_ns"].iloc[[0, -1]].tolist()
    if first > window[1] or last < window[0]:
        raise InputError(
            f"packet {packet} is not in that window: on the run's clock it lasts from "
            f"{format_us(first)} to {format_us(last)} µs"
        )
    return events


def events_of(log: LogLike, packets: Iterable[int]) -> pd.DataFrame:
    return _events_of(open_events(log), packets)


def _events_of(log: Log, packets: Iterable[int | None]) -> pd.DataFrame:
    numbers = pa.array(packets, pa.int64())
    rows = pa.concat_tables(part.filter(pc.is_in(part["packet"], numbers)) for part in log.chunks())
    return to_frame(rows.sort_by("time_ns"), log.header)


def refuse_crowd(packets: int) -> None:
    if packets > _MOST_PACKETS:
        raise InputError(
            f"more than {_MOST_PACKETS} packets are in the window; narrow --from and --until"
        )


def header_of(events: pd.DataFrame) -> Header:
    return parse_header(events.attrs.get(HEADER_KEY))


def origin_ns(events: pd.DataFrame) -> int:
    """Where the clock is shown to start: at a single packet's generation, unless it met others."""
    alone = events["packet"].nunique() == 1 and header_of(events).independent is not False
    return int(events["time_ns"].min()) if alone else 0


def located_rows(events: pd.DataFrame) -> tuple[list[Row], int]:
    """The rows, each with a hop and a node even if the log gave none, and the number of hops."""
    rows = records(events)
    named = [max(row["hop"] or 0, row["node"] or 0) for row in rows]
    hops = header_of(events).hops or max(1, *named)
    for row in rows:
        at_receiver = row["event"] in _AT_RECEIVER
        if row["hop"] is None and row["node"] is not None:
            row["hop"] = row["node"] + (not at_receiver)
        row["hop"] = row["hop"] or (hops if row["event"] == "deliver" else 1)
        if row["node"] is None:
            row["node"] = row["hop"] - (not at_receiver)
    return rows, hops


def story_of(events: pd.DataFrame) -> Story:
    rows, hops = located_rows(events)
    story, header = Story(hops), header_of(events)
    visits: dict[tuple[int, int], list[Row]] = {}
    born = {row["packet"]: row["time_ns"] for row in rows if row["event"] == "generate"}
    for row in rows:
        visits.setdefault((row["packet"], row["hop"]), []).append(row)
        story.moments += _moments(row, born, header.deadline_ns, hops)
    for visit in visits.values():
        _tell_visit(visit, header, story)
    return story


def _moments(
    row: Row, born: dict[int, int], deadline_ns: int | None, hops: int
) -> Iterator[Moment]:
    event, packet, time_ns = row["event"], row["packet"], row["time_ns"]
    late = deadline_ns is not None and time_ns - born.get(packet, time_ns) > deadline_ns
    labels = {
        "generate": "generated",
        "deliver": "delivered late" if late else "delivered",
        "drop": f"dropped: {row['reason'] or 'unknown'}",
    }
    if event in labels:
        yield Moment(event, packet, row["node"], time_ns, labels[event])
    if event == "generate" and deadline_ns is not None:
        yield Moment("deadline", packet, hops, time_ns + deadline_ns, "deadline")


def _tell_visit(rows: list[Row], header: Header, story: Story) -> None:
    """One packet on one hop. Each row answers the latest of its kind, or that of its attempt."""
    packet, hop = rows[0]["packet"], rows[0]["hop"]
    flight = dict(enumerate(header.transmission_ns, 1)).get(hop)
    ack_wait = dict(enumerate(header.ack_wait_ns, 1)).get(hop, 0)
    sent = arrived = judged = decoded = rows[0]["time_ns"]
    forwarding = dict(enumerate(header.forwarding_ns, 1)).get(hop, 0)
    answer = None
    arrivals: dict[Any, int] = {}
    for index, row in enumerate(rows):
        event, now = row["event"], row["time_ns"]
        if event == "transmit":
            following = (later["time_ns"] for later in rows[index + 1 :] if later["time_ns"] > now)
            sent, arrived = now, next(following, now) if flight is None else now + flight
            arrivals[row["attempt"]] = arrived
            counter = "" if row["counter"] is None else f", counter {row['counter']}"
            label = f"copy {row['attempt'] or ''}".strip() + counter
            story.messages.append(Message("copy", packet, hop - 1, hop, sent, arrived, label))
        elif event in ("decode_ok", "decode_fail", "duplicate"):
            judged, answer = now, "nack" if event == "decode_fail" else "ack"
            decoded = now if event == "decode_ok" else decoded
            story.spells.append(
                Spell(event, packet, hop, arrivals.get(row["attempt"], arrived) or 0, now)
            )
            if forwarding and event == "decode_ok":
                start_ns = now + ack_wait
                story.spells.append(
                    Spell("forwarding", packet, hop, start_ns, start_ns + forwarding)
                )
        elif event in ("ack", "nack", "feedback_lost"):
            kind, lost = answer or event, event == "feedback_lost"
            fault = " lost" if lost else "" if kind == event else f" read as {event.upper()}"
            kind = "nack" if kind == "nack" else "ack"
            label = kind.upper() + fault
            story.messages.append(Message(kind, packet, hop, hop - 1, judged, now, label, lost))
        elif event in ("ack_timeout", "nack_timeout", "crypto"):
            start = {
                "ack_timeout": sent,
                "nack_timeout": judged,
                "crypto": decoded + ack_wait + forwarding,
            }
            story.spells.append(Spell(event, packet, row["node"], start[event], now))
