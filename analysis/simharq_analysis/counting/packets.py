"""The packet table: one row per generated packet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simharq_analysis.counting.course import course_of
from simharq_analysis.counting.runs import runs_of
from simharq_analysis.counting.tally import Ints, Tally, count_fates
from simharq_analysis.log.fates import UNFINISHED, hop_and_reason
from simharq_analysis.log.schema import OUTCOMES, PACKET_SCHEMA, Header
from simharq_analysis.tables.arrays import labels


class Packets(NamedTuple):
    packet: Ints
    generated_ns: Ints
    fate: Ints
    attempts: Ints
    """Copies that a receiver tried to decode; −1 where the log does not say."""

    def where(self, selection: np.ndarray) -> "Packets":
        return Packets(*(column[selection] for column in self))

    def counted(self, warmup: int) -> "Packets":
        return self.where(self.packet >= warmup) if warmup else self

    def tally(self, warmup: int) -> Tally:
        counted = self.counted(warmup)
        return count_fates(counted.fate, np.ones_like(counted.fate), counted.packet)

    def in_sequence(self, tally: Tally, header: Header, position: int) -> Tally:
        """The packets' tally with their runs and course, after ``position`` counted ones."""
        if not tally.packets:
            return tally
        counted, deadline_ns = self.counted(header.warmup), header.deadline_ns or 0
        order = np.argsort(counted.generated_ns, kind="stable")
        times_ns, fates = counted.generated_ns[order], counted.fate[order]
        course = None if header.independent else course_of(times_ns, fates, position, deadline_ns)
        return replace(tally, runs=runs_of(fates, deadline_ns), course=course)

    def table(self, deadline_ns: int, reasons: Sequence[str]) -> pa.Table:
        dropped = self.fate < UNFINISHED
        hop, reason = hop_and_reason(self.fate)
        outcome = np.select(
            [self.fate > deadline_ns, dropped, self.fate == UNFINISHED],
            [OUTCOMES.index(name) for name in ("late", "dropped", "unfinished")],
            OUTCOMES.index("on_time"),
        )
        columns = [
            self.packet,
            self.generated_ns,
            labels(outcome, OUTCOMES),
            pa.array(self.fate, mask=self.fate < 0),
            pa.array(self.attempts, mask=self.attempts < 0),
            pa.array(hop, mask=~dropped | (hop == 0)),
            labels(np.where(dropped, reason, -1), reasons),
        ]
        return pa.table(columns, schema=PACKET_SCHEMA)


def in_order(parts: Sequence[Packets]) -> Packets:
    whole = Packets(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
    return whole.where(np.argsort(whole.packet, kind="stable"))
