"""The kernels that sum up a block's fates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.engines.compiled.block import Block, Floats, Ints
from simharq.engines.compiled.compaction import list_set
from simharq_analysis.counting.rounding import rounded_up

_PACKETS, _DROPPED, _LATE, _DELIVERED, _DELAY_NS = range(5)
_SCATTER, _STRIDE = 0x9E3779B1, 0x85EBCA6B


class Histogram(NamedTuple):
    """A hash table of fates, with open addressing."""

    fates: Ints
    packets: Ints
    first_packet: Ints
    bits: int


def count(first_packet: int, fate: Ints, table: Histogram, room: int) -> tuple[int, int]:
    """Stops when no room is left for a new fate; returns the packets counted, and the room."""
    mask = np.uint64(table.fates.size - 1)
    for slot in range(fate.size):
        # Delays that lie close together get places that do, so few collide or leave the cache.
        place = np.uint64(fate[slot] + (fate[slot] >> table.bits) * _SCATTER) & mask
        while table.fates[place] != fate[slot]:
            if table.packets[place] == 0:
                if not room:
                    return slot, room
                table.fates[place], table.first_packet[place] = fate[slot], first_packet + slot
                room -= 1
                break
            place = (place + np.uint64(_STRIDE)) & mask
        table.packets[place] += 1
    return fate.size, room


def round_up(fate: Ints, deadline_ns: int, rounded: Ints) -> None:
    for slot in range(fate.size):
        rounded[slot] = rounded_up(fate[slot], deadline_ns)


def list_edges(
    fate: Ints, deadline_ns: int, flags: NDArray[np.bool_], edges: NDArray[np.uint32]
) -> int:
    """Lists where runs of violations start and end; returns how many places those are."""
    # As unsigned numbers, the codes of drops lie beyond every deadline.
    limit, size = np.uint64(deadline_ns), fate.size
    flags[0], flags[size] = np.uint64(fate[0]) > limit, np.uint64(fate[size - 1]) > limit
    earlier, later, changes = fate[:-1], fate[1:], flags[1:]
    for slot in range(size - 1):
        changes[slot] = (np.uint64(earlier[slot]) > limit) != (np.uint64(later[slot]) > limit)
    return list_set(flags, size + 1, edges)


def sum_batches(
    position: int, size: int, block: Block, deadline_ns: int, shift: int, sums: Floats
) -> tuple[int, int]:
    """Adds to `Sums` whose first batch is at position 0; returns the first and last delivery."""
    first_ns, last_ns, start = 2**63 - 1, 0, 0
    while start < size:
        batch = (position + start) >> shift
        stop = min(size, ((batch + 1) << shift) - position)
        born, fate = block.born[start:stop], block.fate[start:stop]
        # In two halves, so that no sum of delays overflows, however a queue grows.
        late = delivered = low_ns = high_ns = 0
        for slot in range(fate.size):
            here = ~(fate[slot] >> 63)
            delay_ns = fate[slot] & here
            late, delivered = late + (delay_ns > deadline_ns), delivered - here
            low_ns, high_ns = low_ns + (delay_ns & 0xFFFFFFFF), high_ns + (delay_ns >> 32)
            first_ns = min(first_ns, ((born[slot] + delay_ns) | ~here) & (2**63 - 1))
            last_ns = max(last_ns, (born[slot] + delay_ns) & here)
        sums[_PACKETS, batch] += fate.size
        sums[_DROPPED, batch] += fate.size - delivered
        sums[_LATE, batch] += late
        sums[_DELIVERED, batch] += delivered
        sums[_DELAY_NS, batch] += high_ns * 2.0**32 + low_ns
        start = stop
    return first_ns, last_ns
