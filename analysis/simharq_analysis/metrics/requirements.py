"""The metrics that requirements are written in: the tail, runs of violations, and failures."""

from typing import Any

import pandas as pd

from simharq_analysis.counting.profile import slower_than, tail_steps_ns
from simharq_analysis.counting.tally import Tally
from simharq_analysis.inference import intervals
from simharq_analysis.inference.uncertainty import Uncertainty
from simharq_analysis.log.schema import Header
from simharq_analysis.metrics.record import FRAMES, frame
from simharq_analysis.support.durations import NS_PER_US


def tail_frame(tally: Tally, deadline_ns: int, doubt: Uncertainty) -> pd.DataFrame:
    delays, counts = tally.fates[tally.fates >= 0], tally.counts[tally.fates >= 0]
    steps = tail_steps_ns(delays, deadline_ns)
    slower = slower_than(steps, delays, counts)
    shares = (slower + doubt.hits["pdp"]) / tally.packets
    low, high = doubt.tail(slower)
    low[steps == deadline_ns], high[steps == deadline_ns] = doubt.probability("pdv")
    return pd.DataFrame(
        dict(zip(FRAMES["tail"], (steps / NS_PER_US, shares, low, high), strict=True))
    )


def violations(tally: Tally, header: Header, doubt: Uncertainty) -> dict[str, Any]:
    """The fields of `Metrics` that follow from the runs."""
    runs = tally.runs.by_length()
    fields: dict[str, Any] = {"violation_runs": frame("violation_runs", runs.items())}
    if header.survival_ns is None or not header.interval_ns:
        return fields
    survived = header.survival_ns // header.interval_ns
    failures = sum(count for length, count in runs.items() if length > survived)
    # What the violations vary by, beyond what their runs explain, is runs coming in clusters.
    explained = sum(n * length**2 for length, n in runs.items()) / max(doubt.hits["pdv"], 1)
    inflation = max(1.0, doubt.inflation("pdv") / max(explained, 1))
    low, high = intervals.proportion(failures / inflation, tally.packets / inflation)
    interval_s = header.interval_ns / 1e9
    return fields | {
        "failures": failures,
        "mtbf_s": tally.packets * interval_s / failures if failures else None,
        "mtbf_s_ci": (interval_s / high, interval_s / low if low > 1e-300 else None),
    }
