"""From a tally of packets to their metrics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simharq_analysis.counting.profile import (
    BINS,
    Floats,
    bin_width_ns,
    binned,
    percentiles_us,
    profile_frame,
)
from simharq_analysis.counting.rounding import RESOLUTION
from simharq_analysis.counting.tally import Ints, Split, Tally
from simharq_analysis.inference.uncertainty import Uncertainty
from simharq_analysis.log.fates import REASONS, UNFINISHED, hop_and_reason
from simharq_analysis.log.schema import Header
from simharq_analysis.metrics.record import FRAMES, Metrics, frame
from simharq_analysis.metrics.requirements import tail_frame, violations
from simharq_analysis.support.durations import NS_PER_US
from simharq_analysis.support.errors import InputError, warn

_MOST_DISCRETE_DELAYS = 5000
_EXAMPLES = 3
_FEWEST_TO_JUDGE = 30
_TOO_SHORT = (
    "the run is too short to tell how far its packets depend on each other, "
    "so the intervals may be too narrow; use more packets"
)


def summarize(tally: Tally, header: Header, reasons: Sequence[str] = REASONS) -> Metrics:
    fates, counts, packets = tally.fates, tally.counts, tally.packets
    if not packets:
        raise InputError("there are no packets to count")
    deadline_ns, doubt = header.deadline_ns or 0, Uncertainty(tally, header)
    dropped, late, delivered = doubt.hits["pdp"], doubt.hits["p_late"], doubt.delivered
    if doubt.unfinished:
        warn(
            f"{doubt.unfinished:,} of {packets:,} packets have no ending; they count as "
            "unfinished, not as dropped, and the intervals allow for any outcome of theirs"
        )
    # Nobody takes a handful of packets for statistics, so they get the note but no warning.
    handful = packets < _FEWEST_TO_JUDGE and not header.independent
    if not (handful or doubt.settled):
        warn(_TOO_SHORT)
    delays, weights = fates[fates >= 0], counts[fates >= 0]
    mean_ns = doubt.mean_delay_ns()
    course = tally.course
    queued = course is not None and (header.independent is False or course.overlapping)
    return Metrics(
        packets=packets,
        delivered=delivered,
        late=late,
        dropped=dropped,
        unfinished=doubt.unfinished,
        deadline_us=deadline_ns / NS_PER_US,
        pdp=dropped / packets,
        pdp_ci=doubt.probability("pdp"),
        p_late=late / packets,
        p_late_ci=doubt.probability("p_late"),
        pdv=(dropped + late) / packets,
        pdv_ci=doubt.probability("pdv"),
        eta=(dropped + late) / dropped if dropped else None,
        eta_ci=doubt.eta(),
        mean_delay_us=_mean_delay_us(tally) if delivered else None,
        mean_delay_us_ci=mean_ns and (mean_ns[0] / NS_PER_US, mean_ns[1] / NS_PER_US),
        interval_method="independent" if doubt.independent else "batch-means",
        too_short=handful or not doubt.settled,
        delay_split_us=_split_us(tally.split, delivered, header),
        drops=drops_frame(fates, counts, counts / packets, reasons),
        attempts=_attempts_frame(tally),
        dropped_examples=_examples(tally.first_packet[fates < UNFINISHED]),
        late_examples=_examples(tally.first_packet[fates > deadline_ns]),
        copies=tally.copies / packets if tally.copies or header.hops else None,
        delay_resolution=RESOLUTION if tally.rounded else None,
        tail=tail_frame(tally, deadline_ns, doubt),
        **violations(tally, header, doubt),
        **describe_delays(delays, weights / packets, deadline_ns, not queued, delivered),
        **(_load(tally) if queued and not header.spaced else {"hop_load": frame("hop_load")}),
    )


def describe_delays(
    delays_ns: Ints, shares: Floats, deadline_ns: int, discrete: bool, samples: float = 0
) -> dict[str, Any]:
    """The fields of `Metrics` that follow from the delays of this many ``samples``."""
    percentiles = {"delay_percentiles_us": percentiles_us(delays_ns, shares, samples)}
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


def _mean_delay_us(tally: Tally) -> float:
    if tally.rounded and tally.course:
        sums = tally.course.batches.sums
        return float(sums.delay_ns.sum() / sums.delivered.sum() / NS_PER_US)
    delivered = tally.fates >= 0
    return float(np.average(tally.fates[delivered] / NS_PER_US, weights=tally.counts[delivered]))


def _examples(packets: Ints) -> tuple[int, ...]:
    return tuple(np.sort(packets)[:_EXAMPLES].tolist())


def _split_us(split: Split, delivered: int, header: Header) -> dict[str, float | None] | None:
    if not delivered or split.packets != delivered:
        return None
    totals = zip(split._fields[1:], split[1:], strict=True)
    parts = {name.removesuffix("_ns"): total / delivered / NS_PER_US for name, total in totals}
    if not split.forwarding_ns:
        del parts["forwarding"]
    return parts | ({} if header.transmission_ns else {"processing": None})


def _attempts_frame(tally: Tally) -> pd.DataFrame:
    rows = [(*attempt, tried, tally.decoded[attempt]) for attempt, tried in tally.tried.items()]
    return frame("attempts", sorted(rows))


def _load(tally: Tally) -> dict[str, Any]:
    """Each over the time that the counted packets took to pass that point, or to be generated.

    A backlog delays them, so a window fixed at the source would miss some or be partly idle.
    """
    assert tally.course is not None
    offered_ns, deliveries = tally.course.generations.length_ns, tally.course.deliveries
    rows = [
        (
            hop,
            min(1.0, each.busy_ns / max(offered_ns, each.last_end_ns - each.first_start_ns, 1)),
            each.waiting_ns / each.served / NS_PER_US,
        )
        for hop, each in sorted(tally.load.items())
    ]
    span_ns = max(offered_ns, deliveries.length_ns)
    throughput = deliveries.instants / span_ns * 1e9 if span_ns else None
    return {"hop_load": frame("hop_load", rows), "throughput_per_s": throughput}
