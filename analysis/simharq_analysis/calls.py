"""Metrics and tables from a log alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from simharq_analysis.counting.events import digest
from simharq_analysis.counting.packets import Packets, in_order
from simharq_analysis.counting.tally import RunningTally, Tally
from simharq_analysis.log.chunks import Log
from simharq_analysis.log.fates import UNFINISHED, dropped
from simharq_analysis.log.folder import read_summary, summary_only
from simharq_analysis.log.reading import Columns, Gaps, LogLike, Missing, Reading, Remarks
from simharq_analysis.log.schema import Header, Reasons, to_frame
from simharq_analysis.log.source import open_events, open_log
from simharq_analysis.metrics.from_tally import summarize
from simharq_analysis.metrics.record import Metrics, metrics_from_dict
from simharq_analysis.support.durations import NS_PER_US, Duration, parse_duration
from simharq_analysis.support.errors import InputError
from simharq_analysis.tables.arrays import integers


def analyze(
    log: LogLike,
    deadline: Duration | None = None,
    *,
    received: LogLike | None = None,
    columns: Columns | None = None,
    time_unit: str | None = None,
    missing: Missing | None = None,
    gaps: Gaps | None = None,
) -> Metrics:
    """The metrics of a run folder, or of a log of events or packets, in a file or a frame.

    ``deadline`` is microseconds or a string such as ``"12 us"``; by default it is the log's own.
    For measured logs: ``received`` is the receiver's file, and ``columns`` maps roles such as
    ``"sent"`` to headings. ``time_unit`` is for headings that name none. ``missing`` says what a
    packet with no ending is, and ``gaps="lost"`` counts missing sequence numbers as lost.
    """
    return metrics_of(log, deadline, Reading(received, columns, time_unit, missing, gaps))


def metrics_of(log: LogLike, deadline: Duration | None, reading: Reading) -> Metrics:
    if (folder := summary_only(log)) and not reading.options:
        return _stored_metrics(read_summary(folder), deadline)
    return count(log, deadline, reading).metrics()


class Counted(NamedTuple):
    tally: Tally
    header: Header
    reasons: Sequence[str]
    remarks: Remarks

    def metrics(self) -> Metrics:
        metrics = summarize(self.tally, self.header, self.reasons)
        return replace(metrics, read_as=self.remarks.read_as, duplicates=self.remarks.duplicates)


def count(
    log: LogLike, deadline: Duration | None = None, reading: Reading | None = None
) -> Counted:
    opened, reasons = open_for(log, deadline, reading), Reasons()
    header = _with_deadline(opened.header, deadline)
    total, counted = RunningTally(header.deadline_ns or 0), 0
    for packets, tally in _digests(opened, reasons):
        total.add(packets.in_sequence(tally, header, counted))
        counted += tally.packets
    if header.warmup and not total.total().packets:
        raise InputError(f"every packet of the log is in its warm-up of {header.warmup:,} packets")
    return Counted(total.total(), header, reasons.names, opened.remarks)


def open_for(log: LogLike, deadline: Duration | None, reading: Reading | None) -> Log:
    patience_ns = 0 if deadline is None else deadline_ns_of(deadline)
    return open_log(log, replace(reading or Reading(), patience_ns=patience_ns))


def packet_table(
    log: LogLike,
    deadline: Duration | None = None,
    *,
    received: LogLike | None = None,
    columns: Columns | None = None,
    time_unit: str | None = None,
    missing: Missing | None = None,
    gaps: Gaps | None = None,
) -> pd.DataFrame:
    """One row per generated packet, warm-up included. The options are those of `analyze`."""
    opened, reasons = (
        open_for(log, deadline, Reading(received, columns, time_unit, missing, gaps)),
        Reasons(),
    )
    header = _with_deadline(opened.header, deadline)
    packets = in_order([packets for packets, _ in _digests(opened, reasons)])
    return to_frame(packets.table(header.deadline_ns or 0, reasons.names), header)


def read_events(log: LogLike) -> pd.DataFrame:
    """A whole event log as a frame with the standard columns and time in nanoseconds."""
    opened = open_events(log)
    return to_frame(pa.concat_tables(opened.chunks()), opened.header)


def _with_deadline(header: Header, deadline: Duration | None) -> Header:
    if deadline is None and header.deadline_ns is None:
        raise InputError('the log names no deadline; give one, as in --deadline "12 us"')
    return header if deadline is None else replace(header, deadline_ns=deadline_ns_of(deadline))


def deadline_ns_of(deadline: Duration) -> int:
    try:
        nanoseconds = parse_duration(deadline)
    except InputError as error:
        raise InputError(f"deadline: {error}") from None
    if nanoseconds == 0:
        raise InputError(f"deadline: {deadline!r} is 0 ns; a bare number counts microseconds")
    return nanoseconds


def _stored_metrics(summary: dict[str, object], deadline: Duration | None) -> Metrics:
    try:
        metrics = metrics_from_dict(summary)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"summary.json is damaged at {error}") from None
    if deadline is not None and deadline_ns_of(deadline) / NS_PER_US != metrics.deadline_us:
        raise InputError(
            "this run kept only its summary, so its deadline cannot be changed; "
            "run it again with --record packets"
        )
    return metrics


def _digests(log: Log, reasons: Reasons) -> Iterator[tuple[Packets, Tally]]:
    if log.packets:
        for chunk in log.packets():
            packets = _stored_packets(chunk, reasons)
            tally = packets.tally(log.header.warmup)
            attempts = packets.counted(log.header.warmup).attempts
            known = log.header.unheard_copies is False and (attempts >= 0).all()
            yield packets, replace(tally, copies=int(attempts.sum()) if known else 0)
        return
    for events in log.whole_packets():
        yield digest(events, log.header, reasons)


def _stored_packets(table: pa.Table, reasons: Reasons) -> Packets:
    is_dropped = table["drop_reason"].is_valid().to_numpy()
    if_dropped = dropped(integers(table["drop_hop"]), reasons.codes(table["drop_reason"]))
    return Packets(
        integers(table["packet"]),
        integers(table["generated_ns"]),
        np.where(is_dropped, if_dropped, integers(table["delay_ns"], UNFINISHED)),
        integers(table["attempts"], -1),
    )
