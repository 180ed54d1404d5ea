"""The order in which packets met their fates, kept as sums over batches of consecutive packets.

A batch holds 2^shift packets, and batches merge in pairs as the run grows. So memory is bounded,
and the sums do not depend on how the run was cut into parts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq_analysis.log.fates import UNFINISHED

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

MOST_BATCHES = 4096


class Sums(NamedTuple):
    """One entry per batch."""

    packets: Floats
    dropped: Floats
    late: Floats
    delivered: Floats
    delay_ns: Floats


class Batches(NamedTuple):
    shift: int
    first: int
    """The number of the first batch; batch 0 starts with the first counted packet."""
    sums: Sums


def shift_for(packets: int) -> int:
    """The least that leaves this many packets in at most MOST_BATCHES."""
    return (max(packets - 1, 0) // MOST_BATCHES).bit_length()


def batches_of(fates: Ints, position: int, deadline_ns: int) -> Batches:
    """``position`` counts the packets that came before these, which are at least one."""
    shift = shift_for(position + fates.size)
    first, last = position >> shift, (position + fates.size - 1) >> shift
    starts = np.maximum((np.arange(first, last + 1) << shift) - position, 0)
    delivered = fates >= 0
    columns = (fates < UNFINISHED, fates > deadline_ns, delivered, fates * delivered)
    sums = (np.add.reduceat(column, starts, dtype=np.float64) for column in columns)
    return Batches(shift, first, Sums(np.diff(starts, append=fates.size).astype(float), *sums))


def joined(parts: Sequence[Batches]) -> Batches:
    shift = max(part.shift for part in parts)
    places = np.concatenate(
        [(part.first + np.arange(part.sums.packets.size)) >> (shift - part.shift) for part in parts]
    )
    first = int(places.min())
    columns = zip(*(part.sums for part in parts), strict=True)
    sums = (np.bincount(places - first, np.concatenate(column)) for column in columns)
    return Batches(shift, first, Sums(*(column.astype(float) for column in sums)))
