"""The packets that another one waited for."""

import pandas as pd

from simharq_analysis.log.schema import Header
from simharq_analysis.stories.story import header_of

_SERVING = ("transmit", "ack", "nack", "ack_timeout")


def blockers(events: pd.DataFrame, packet: int) -> list[int]:
    """Those that a sender was serving while the packet was in its queue, or was turned away."""
    own, others = events[events["packet"] == packet], events[events["packet"] != packet]
    spells = others[others["event"].isin(_SERVING)].groupby(["hop", "packet"])["time_ns"]
    served = spells.agg(["min", "max"]).reset_index()
    header = header_of(events)
    if header.parallel:
        return _in_its_slots(own, others, header)
    found, ready_ns = set[int](), int(own["time_ns"].min())
    waits, forwarding = (
        dict(enumerate(ns, 1)) for ns in (header.ack_wait_ns, header.forwarding_ns)
    )
    for hop, rows in own.groupby("hop"):
        times = rows.groupby("event", observed=True)["time_ns"].min()
        taken_ns = times.get("transmit", times.get("drop", -1) + 1)
        during = (served["hop"] == hop) & (served["max"] > ready_ns) & (served["min"] < taken_ns)
        if taken_ns > ready_ns:
            found.update(served.loc[during, "packet"].tolist())
        decoded_ns = times.get("decode_ok", ready_ns) + waits.get(int(str(hop)), 0)
        ready_ns = times.get("crypto", decoded_ns + forwarding.get(int(str(hop)), 0))
    return sorted(found)


def _in_its_slots(own: pd.DataFrame, others: pd.DataFrame, header: Header) -> list[int]:
    """Under parallel HARQ: those that sent while one of its copies was ready."""
    sent, found = others[others["event"] == "transmit"], set[int]()
    ready_ns = int(own["time_ns"].min())
    for hop, rows in own.groupby("hop"):
        index, next_ready_ns = int(str(hop)) - 1, ready_ns
        for event, time_ns in zip(rows["event"], rows["time_ns"], strict=True):
            if event in ("transmit", "drop"):
                between = (sent["hop"] == hop) & sent["time_ns"].between(ready_ns, time_ns)
                found.update(sent.loc[between, "packet"].tolist())
            if event in ("decode_ok", "crypto"):
                waits_ns = header.ack_wait_ns[index] + header.forwarding_ns[index]
                next_ready_ns = time_ns + waits_ns * (event == "decode_ok")
            ready_ns = ready_ns if event == "feedback_lost" else time_ns
        ready_ns = next_ready_ns
    return sorted(found)
