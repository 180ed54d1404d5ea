"""Counting a block's fates in a hash table."""

from typing import NamedTuple

import numpy as np

from simharq.engines.compiled.block import Ints
from simharq_analysis.log.fates import UNFINISHED

_BITS = 13


class Histogram(NamedTuple):
    fates: Ints
    packets: Ints
    first_packet: Ints


def new_histogram() -> Histogram:
    # No packet ends as unfinished, so that marks a free place.
    return Histogram(np.full(2**_BITS, UNFINISHED), *np.zeros((2, 2**_BITS), np.int64))


def count(first_packet: int, fate: Ints, table: Histogram, room: int) -> tuple[int, int]:
    """Stops when no room is left for a new fate; returns the packets counted, and the room."""
    for slot in range(fate.size):
        place = (np.uint64(fate[slot]) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - _BITS)
        while table.fates[place] != fate[slot]:
            if table.packets[place] == 0:
                if not room:
                    return slot, room
                table.fates[place], table.first_packet[place] = fate[slot], first_packet + slot
                room -= 1
                break
            place = (place + np.uint64(1)) & np.uint64(2**_BITS - 1)
        table.packets[place] += 1
    return fate.size, room
