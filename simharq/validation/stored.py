"""A log's packets as a tally, also where a run folder kept only its summary."""

from collections import Counter
from dataclasses import replace

import numpy as np

from simharq_analysis.calls import Counted, analyze, count
from simharq_analysis.counting.profile import delays_ns_of
from simharq_analysis.counting.tally import Attempt, count_fates
from simharq_analysis.log.fates import REASONS, UNFINISHED, dropped
from simharq_analysis.log.folder import summary_only
from simharq_analysis.log.reading import LogLike, Reading, Remarks
from simharq_analysis.log.schema import Header
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.rows import records


def counted_in(log: LogLike, deadline_ns: int, reading: Reading) -> Counted:
    if not summary_only(log) or reading.options:
        return count(log, f"{deadline_ns} ns", reading)
    metrics = analyze(log)
    if metrics.interval_method != "independent" or metrics.delay_bin_us:
        raise InputError(
            "this run kept only its summary, which is too little to "
            "test; run it again with --record packets"
        )
    delivered = np.rint(metrics.delay_profile["probability"] * metrics.packets)
    counts = dict(zip(delays_ns_of(metrics.delay_profile).tolist(), delivered, strict=True))
    counts |= {
        dropped(row["hop"], REASONS.index(row["reason"])): row["count"]
        for row in records(metrics.drops)
    }
    counts |= {UNFINISHED: metrics.unfinished} if metrics.unfinished else {}
    fates = np.array(list(counts), np.int64)
    tally = count_fates(fates, np.array(list(counts.values()), np.int64), 0 * fates)
    tried, decoded = (
        Counter(
            {Attempt(row["hop"], row["attempt"]): row[name] for row in records(metrics.attempts)}
        )
        for name in ("tried", "decoded")
    )
    header = Header(deadline_ns, independent=True)
    return Counted(replace(tally, tried=tried, decoded=decoded), header, REASONS, Remarks())
