"""Events in the Chrome trace format, which Perfetto opens."""

from typing import Any

import pandas as pd

from simharq_analysis.stories.story import story_of
from simharq_analysis.support.durations import NS_PER_US

_TRACK_OF = {
    "copy": "sending",
    "ack": "feedback",
    "nack": "feedback",
    "crypto": "crypto",
    "forwarding": "forwarding",
    "ack_timeout": "ack timer",
    "nack_timeout": "nack timer",
}


def chrome_trace(events: pd.DataFrame) -> dict[str, Any]:
    """A process per node and a thread per kind of activity."""
    story = story_of(events)
    slices = [
        (m.sent_ns, m.arrived_ns, m.sender, _TRACK_OF[m.kind], m.label, m.packet)
        for m in story.messages
    ] + [
        (s.start_ns, s.end_ns, s.node, _TRACK_OF.get(s.kind, "decoding"), s.kind, s.packet)
        for s in story.spells
    ]
    threads: dict[tuple[int, str, int], int] = {}
    busy_until: dict[tuple[int, str, int], int] = {}

    def entry(
        start: int, end: int, node: int, track: str, name: str, packet: int
    ) -> dict[str, Any]:
        # Slices of one thread must not overlap, so a second packet's crypto opens a second one.
        layer = 0
        while busy_until.get((node, track, layer), start) > start:
            layer += 1
        busy_until[node, track, layer] = end
        thread = threads.setdefault((node, track, layer), story.hops + 2 + len(threads))
        place = {"pid": node + 1, "tid": thread, "ts": start / NS_PER_US}
        return {"name": name, "cat": track, "args": {"packet": packet}, **place}

    entries = [
        entry(*piece) | {"ph": "X", "dur": (piece[1] - piece[0]) / NS_PER_US}
        for piece in sorted(slices)
    ]
    entries += [
        entry(m.time_ns, m.time_ns, m.node, "packets", m.label, m.packet) | {"ph": "i", "s": "t"}
        for m in sorted(story.moments, key=lambda moment: moment.time_ns)
    ]
    names = [
        {
            "name": "process_name",
            "pid": node + 1,
            "args": {"name": f"{node} {story.node_name(node)}"},
        }
        for node in range(story.hops + 1)
    ] + [
        {"name": "thread_name", "pid": node + 1, "tid": thread, "args": {"name": track}}
        for (node, track, _), thread in threads.items()
    ]
    return {"displayTimeUnit": "ns", "traceEvents": [n | {"ph": "M"} for n in names] + entries}
