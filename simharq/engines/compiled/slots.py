"""A hop's own slots, numbered from time 0, and which of them earlier packets have taken."""

from typing import NamedTuple

import numpy as np

from simharq.engines.compiled.block import Ints
from simharq.scenario.slots import Slots


class Frame(NamedTuple):
    slot_ns: int
    frame_ns: int
    starts_ns: Ints
    before: Ints
    """By slot of the frame, and one more: how many own slots start before it."""


def frame_of(slots: Slots | None) -> Frame | None:
    if slots is None:
        return None
    starts_ns = np.array(slots.starts_ns, np.int64)
    every = np.arange(0, slots.frame_ns + 1, slots.slot_ns)
    return Frame(slots.slot_ns, slots.frame_ns, starts_ns, starts_ns.searchsorted(every))


def slot_from(frame: Frame, time_ns: int) -> int:
    """The number of the first own slot at or after a time."""
    frames = _quotient(time_ns, frame.frame_ns)
    within = _quotient(time_ns - frames * frame.frame_ns + frame.slot_ns - 1, frame.slot_ns)
    return frames * frame.starts_ns.size + int(frame.before[np.uint64(within)])


def start_of(frame: Frame, slot: int) -> int:
    frames = _quotient(slot, frame.starts_ns.size)
    return frames * frame.frame_ns + int(
        frame.starts_ns[np.uint64(slot - frames * frame.starts_ns.size)]
    )


def first_free(taken: Ints, slot: int) -> int:
    """``taken`` holds the place of its last entry, and then the first slot of each run of taken
    ones and the slot after it. Runs never touch."""
    place = _run_at_or_before(taken, slot)
    return max(slot, taken[place]) if place else slot


def take(taken: Ints, slot: int) -> None:
    place, last = _run_at_or_before(taken, slot), taken[0]
    follows, precedes = (
        place > 0 and taken[place] == slot,
        place < last and taken[place + 1] == slot + 1,
    )
    if follows and precedes:
        for index in range(place, last - 1):
            taken[index] = taken[index + 2]
        taken[0] -= 2
    elif follows:
        taken[place] += 1
    elif precedes:
        taken[place + 1] -= 1
    else:
        for index in range(last, place, -1):
            taken[index + 2] = taken[index]
        taken[place + 1], taken[place + 2], taken[0] = slot, slot + 1, last + 2


def _run_at_or_before(taken: Ints, slot: int) -> int:
    """The place of its end. New slots lie near the last, so the search starts there."""
    place = int(taken[0])
    while place and taken[place - 1] > slot:
        place -= 2
    return place


def _quotient(value: int, divisor: int) -> int:
    """Of numbers that are not negative, which spares the corrections of Python's division."""
    return np.int64(np.uint64(value) // np.uint64(divisor))  # type: ignore[return-value]
