"""From what a log shows of each packet to its fate, counted as a measurement should be."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simharq_analysis.log.fates import LOST, UNFINISHED, dropped, hop_and_reason
from simharq_analysis.log.numbering import Ints, Names, gaps_in
from simharq_analysis.log.reading import Reading
from simharq_analysis.log.schema import OUTCOMES, PACKET_SCHEMA
from simharq_analysis.support.durations import NS_PER_US, spelt
from simharq_analysis.support.errors import InputError, warn
from simharq_analysis.tables.arrays import labels

_ROWS_PER_TABLE = 2**20


class Fates(NamedTuple):
    """The log's own packets in order of generation, and then any that its gaps stand for."""

    numbers: Ints
    generated_ns: Ints
    fates: Ints

    def tables(self, reasons: Sequence[str]) -> Iterator[pa.Table]:
        """In order of generation. Their outcome does not tell late from on time."""
        in_order = (np.diff(self.generated_ns) >= 0).all()
        order = None if in_order else np.argsort(self.generated_ns, kind="stable")
        for first in range(0, self.fates.size, _ROWS_PER_TABLE):
            rows = slice(first, first + _ROWS_PER_TABLE)
            numbers, times_ns, fates = (
                column[rows if order is None else order[rows]] for column in self
            )
            (hop, reason), gone = hop_and_reason(fates), fates < UNFINISHED
            columns = [
                *(numbers, times_ns, labels(np.zeros_like(fates), OUTCOMES)),
                *(pa.array(fates, mask=fates < 0), pa.nulls(fates.size, pa.int64())),
                *(pa.array(hop, mask=~gone), labels(np.where(gone, reason, -1), reasons)),
            ]
            yield pa.table(columns, schema=PACKET_SCHEMA)


def require_causal(delays_ns: Ints, what: str = "delays") -> None:
    if (negative := delays_ns[delays_ns < 0]).size:
        marker = "; if that value marks a loss, empty those cells" * bool(
            negative.size > 1 and np.ptp(negative) == 0
        )
        marker += "; or are sender and receiver swapped?" * (negative.size == delays_ns.size)
        raise InputError(
            f"{negative.size:,} of {delays_ns.size:,} {what} are negative, by up to "
            f"{spelt(-negative.min() / NS_PER_US)}, so the sender's and the receiver's clocks "
            f"disagree; correct their offset, which is in every other delay too{marker}"
        )


def settle(
    names: Names, generated_ns: Ints, fates: Ints, end_ns: int | None, reading: Reading
) -> Fates:
    """Of packets in order of generation. With no ``end_ns``, the log outlasts them all."""
    if reading.missing != "unfinished":
        over = np.array(True)
        if reading.missing is None and end_ns is not None:
            over = generated_ns < end_ns - patience_ns(fates, reading)
        fates[(fates == UNFINISHED) & over] = dropped(0, LOST)
    keys, gaps = names.keys, gaps_in(names)
    reused = 0 if (np.diff(keys) > 0).all() else int((np.diff(np.sort(keys)) == 0).sum())
    if reused:
        warn(
            f"{reused:,} packet{'s reuse the number' if reused > 1 else ' reuses the number'} "
            "of an "
            "earlier one; each counts on its own, and all are numbered anew from 0"
        )
    missing = int(gaps.missing.sum()) if gaps else 0
    keeps_numbers = names.are_plain and not reused
    if reading.gaps and gaps is None:
        raise InputError("--gaps lost needs sequence numbers, in --column packet=HEADING")
    if missing and not reading.gaps:
        warn(
            f"{missing:,} packet number{'s are' if missing > 1 else ' is'} "
            "missing from the sequence, and left out; "
            "if those packets were sent and never arrived, pass --gaps lost"
        )
    if gaps and missing and reading.gaps:
        keeps_numbers &= bool((keys[gaps.after] - keys[gaps.before] == gaps.missing + 1).all())
        keys = np.append(keys, np.repeat(keys[gaps.before], gaps.missing) + gaps.ranks())
        generated_ns = np.append(generated_ns, gaps.times_ns(generated_ns))
        fates = np.append(fates, np.full(missing, dropped(0, LOST)))
    if not keeps_numbers:
        keys = np.empty_like(keys)
        keys[np.argsort(generated_ns, kind="stable")] = np.arange(keys.size)
    return Fates(keys, generated_ns, fates)


def patience_ns(fates: Ints, reading: Reading) -> int:
    """For how long a packet could still be on its way."""
    return max(reading.patience_ns, int(fates.max()))


def report_duplicates(count: int) -> int:
    if count:
        warn(f"{count:,} duplicate arrival{'s' * (count > 1)}: only a packet's first one counts")
    return count
