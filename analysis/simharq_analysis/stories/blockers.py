"""The packets that another one waited for."""

import pandas as pd

from simharq_analysis.stories.story import header_of

_SERVING = ("transmit", "ack", "nack", "ack_timeout")


def blockers(events: pd.DataFrame, packet: int) -> list[int]:
    """Those that a sender was serving while the packet was in its queue, or was turned away."""
    own, others = events[events["packet"] == packet], events[events["packet"] != packet]
    spells = others[others["event"].isin(_SERVING)].groupby(["hop", "packet"])["time_ns"]
    served = spells.agg(["min", "max"]).reset_index()
    header = header_of(events)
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
