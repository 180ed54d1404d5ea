"""From a tally of packets to their metrics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simharq_analysis import intervals
from simharq_analysis.durations import NS_PER_US
from simharq_analysis.errors import InputError, warn
from simharq_analysis.fates import REASONS, UNFINISHED, hop_and_reason
from simharq_analysis.metrics import FRAMES, Metrics, frame
from simharq_analysis.packets import Packets
from simharq_analysis.profile import (
    BINS,
    Floats,
    bin_width_ns,
    binned,
    percentiles_us,
    profile_frame,
)
from simharq_analysis.tally import Ints, Tally

SPLIT = ("transmission", "processing", "nack", "crypto", "waiting")
_MOST_DISCRETE_DELAYS = 5000
_EXAMPLES = 3
_FEWEST_TO_JUDGE = 100
_SETTLED = 10 * intervals.BATCHES
"""A batch should be worth ten independent packets."""


def summarize(
    tally: Tally,
    deadline_ns: int,
    sequence: Packets | None = None,
    reasons: Sequence[str] = REASONS,
) -> Metrics:
    """``sequence`` holds the counted packets, in order, if they are not independent."""
    fates, counts, packets = tally.fates, tally.counts, tally.packets
    if not packets:
        raise InputError("there are no packets to count")
    is_dropped, is_late = fates < UNFINISHED, fates > deadline_ns
    dropped, late = int(counts[is_dropped].sum()), int(counts[is_late].sum())
    unfinished = int(counts[fates == UNFINISHED].sum())
    delivered = packets - dropped - unfinished
    if unfinished:
        warn(
            f"{unfinished:,} of {packets:,} packets have no ending; they count as unfinished, "
            "not as dropped, and the intervals allow for any outcome of theirs"
        )
    inflation = _inflations(sequence, deadline_ns)

    def interval(name: str, hits: int) -> intervals.Interval:
        trials = packets / inflation[name]
        low, _ = intervals.proportion(hits / inflation[name], trials)
        return low, intervals.proportion((hits + unfinished) / inflation[name], trials)[1]

    delays, weights = fates[fates >= 0], counts[fates >= 0]
    mean_us = float(np.average(delays / NS_PER_US, weights=weights)) if delivered else None
    return Metrics(
        packets=packets,
        delivered=delivered,
        late=late,
        dropped=dropped,
        unfinished=unfinished,
        deadline_us=deadline_ns / NS_PER_US,
        pdp=dropped / packets,
        pdp_ci=interval("pdp", dropped),
        p_late=late / packets,
        p_late_ci=interval("p_late", late),
        pdv=(dropped + late) / packets,
        pdv_ci=interval("pdv", dropped + late),
        eta=(dropped + late) / dropped if dropped else None,
        eta_ci=_eta_interval(dropped, late, max(inflation["pdp"], inflation["p_late"])),
        mean_delay_us=mean_us,
        mean_delay_us_ci=_delay_interval(delays, weights, mean_us, inflation["delay"]),
        interval_method="independent" if sequence is None else "batch-means",
        delay_split_us=_split_us(tally, delivered),
        drops=drops_frame(fates, counts, counts / packets, reasons),
        attempts=_attempts_frame(tally),
        dropped_examples=tuple(np.sort(tally.first_packet[is_dropped])[:_EXAMPLES].tolist()),
        late_examples=tuple(np.sort(tally.first_packet[is_late])[:_EXAMPLES].tolist()),
        **describe_delays(delays, weights / packets, deadline_ns, discrete=sequence is None),
        **_load(tally, sequence, delivered),
    )


def describe_delays(
    delays_ns: Ints, shares: Floats, deadline_ns: int, discrete: bool
) -> dict[str, Any]:
    """The fields of `Metrics` that follow from the delay distribution."""
    percentiles = {"delay_percentiles_us": percentiles_us(delays_ns, shares)}
    if delays_ns.size <= (_MOST_DISCRETE_DELAYS if discrete else BINS):
        return {"delay_profile": profile_frame(delays_ns, shares), **percentiles}
    width = bin_width_ns(delays_ns)
    profile = binned(delays_ns, shares, width, deadline_ns)
    return {"delay_profile": profile, "delay_bin_us": width / NS_PER_US, **percentiles}


def drops_frame(
    fates: Ints, counts: Ints, shares: Floats, reasons: Sequence[str] = REASONS
) -> pd.DataFrame:
    rows = np.flatnonzero(fates < UNFINISHED)[::-1]
    hops, codes = hop_and_reason(fates[rows])
    columns = (
        pd.arrays.IntegerArray(hops, mask=hops == 0),
        [reasons[code] for code in codes],
        counts[rows],
        shares[rows],
    )
    return pd.DataFrame(dict(zip(FRAMES["drops"], columns, strict=True)), copy=False)


def _inflations(sequence: Packets | None, deadline_ns: int) -> dict[str, float]:
    if sequence is None:
        return dict.fromkeys(("delay", "pdp", "p_late", "pdv"), 1.0)
    dropped, late = sequence.fate < UNFINISHED, sequence.fate > deadline_ns
    of_delays = intervals.inflation(sequence.fate[sequence.fate >= 0]) or 1.0
    if sequence.fate.size >= _FEWEST_TO_JUDGE and of_delays > max(3, sequence.fate.size / _SETTLED):
        warn(
            "queues change so slowly that the batch means are related, and the intervals may be "
            "too narrow; use more packets"
        )
    # Events that never happened would have come in bursts too; the delays say how long.
    return {"delay": of_delays} | {
        name: intervals.inflation(hits) or of_delays
        for name, hits in {"pdp": dropped, "p_late": late, "pdv": dropped | late}.items()
    }


def _eta_interval(dropped: int, late: int, inflation: float) -> tuple[float, float | None] | None:
    """1/η is the share of the violations that are drops."""
    if not dropped:
        return None
    low, high = intervals.proportion(dropped / inflation, (dropped + late) / inflation)
    return 1 / high, 1 / low if low > 1e-300 else None


def _delay_interval(
    delays_ns: Ints, counts: Ints, mean_us: float | None, inflation: float
) -> intervals.Interval | None:
    if mean_us is None:
        return None
    variance = float(np.average((delays_ns / NS_PER_US - mean_us) ** 2, weights=counts))
    return intervals.mean(mean_us, variance * inflation, int(counts.sum()))


def _split_us(tally: Tally, delivered: int) -> dict[str, float | None] | None:
    if not delivered or tally.split_ns["packets"] != delivered:
        return None
    return {
        part: tally.split_ns[part] / delivered / NS_PER_US if part in tally.split_ns else None
        for part in SPLIT
    }


def _attempts_frame(tally: Tally) -> pd.DataFrame:
    copies = tally.attempts
    rows = [
        (*place, copies[*place, True] + copies[*place, False], copies[*place, True])
        for place in sorted({(hop, attempt) for (hop, attempt, _), n in copies.items() if n})
    ]
    return frame("attempts", rows)


def _load(tally: Tally, sequence: Packets | None, delivered: int) -> dict[str, Any]:
    """Throughput and load, from the first counted generation to the last generation or delivery."""
    if sequence is None:
        return {"hop_load": frame("hop_load")}
    ends = sequence.generated_ns + np.maximum(sequence.fate, 0)
    span_ns = int(ends.max() - sequence.generated_ns.min())
    rows = [
        (
            hop,
            min(1.0, tally.load[hop, "busy_ns"] / max(span_ns, 1)),
            tally.load[hop, "waiting_ns"] / served / NS_PER_US,
        )
        for (hop, name), served in sorted(tally.load.items())
        if name == "served" and served
    ]
    throughput = delivered / span_ns * 1e9 if span_ns else None
    return {"hop_load": frame("hop_load", rows), "throughput_per_s": throughput}
