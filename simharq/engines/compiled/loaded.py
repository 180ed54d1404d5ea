"""Ranges of packets that queue, on any number of threads.

A worker cannot know the backlog at the start of its range. So it simulates a lead-in from an empty
chain, which nearly always arrives at the true one, since queues forget. That is then checked
against the range before, and a range that started wrong is done again. So the result is exact.
"""

import functools
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simharq.engines.compiled import arrivals
from simharq.engines.compiled.block import Ints
from simharq.engines.compiled.compiler import compiled
from simharq.engines.compiled.crossing import Crossed, cross
from simharq.engines.compiled.stages import NO_BACKLOG, Backlog
from simharq.engines.interface import Crew, Slice
from simharq.engines.task import Task
from simharq_analysis.counting.rounding import MOST_DELAYS

LEAD_IN = 8192
_MISSES_IN_A_ROW = 3


class Portion(NamedTuple):
    packets: range
    born: Ints
    earlier: Ints
    """When the packets of its lead-in were generated."""


class _Guess(NamedTuple):
    portion: Portion
    start: Sequence[Backlog] = ()
    crossed: Crossed | None = None


def loaded_slices(task: Task, ranges: Iterable[range], crew: Crew) -> Iterator[Slice]:
    rounding, hopeless = threading.Event(), threading.Event()
    if crew.size == 1:
        hopeless.set()
    backlogs, misses = [NO_BACKLOG] * len(task.q), 0
    delays = np.zeros(0, np.int64)
    guess_at = functools.partial(_guess, task, rounding, hopeless)
    for portion, start, crossed in crew.map(guess_at, portions(task, ranges)):
        if crossed and are_equal(start, backlogs):
            misses = 0
        else:
            crossed = cross(task, portion.packets, portion.born, backlogs, True, rounding.is_set())
            misses += 1
        if misses == _MISSES_IN_A_ROW:  # An overloaded chain never forgets.
            hopeless.set()
        backlogs, fates = crossed.backlogs, crossed.slice.tally.fates
        if crossed.slice.tally.rounded:
            rounding.set()
        # Once the run's tally is sure to be rounded, ranges are quicker rounded from the start.
        if fates.size > MOST_DELAYS / 16 and not rounding.is_set():
            delays = np.sort(np.append(delays, fates))
            delays = delays[np.append(True, np.diff(delays) > 0)]
            if delays.size > MOST_DELAYS:
                rounding.set()
        yield crossed.slice


def portions(task: Task, ranges: Iterable[range]) -> Iterator[Portion]:
    """The ranges follow each other from packet 0 on."""
    traffic, earlier = task.chain.traffic, np.zeros(0, np.int64)
    gaps, remainder = np.empty(16), 0.0
    for packets in ranges:
        if traffic.kind == "poisson":
            born, time_ns = (
                np.empty(len(packets), np.int64),
                int(earlier[-1]) if earlier.size else traffic.offset_ns,
            )
            remainder = compiled(arrivals.poisson)(
                task.seed, traffic.interval_ns, packets.start, time_ns, remainder, gaps, born
            )
        elif traffic.kind == "times":
            born = np.array(traffic.times_ns[packets.start : packets.stop], np.int64)
        else:
            born = np.arange(packets.start, packets.stop)
            born *= traffic.interval_ns or task.chain.spacing_ns
            born += traffic.offset_ns
        yield Portion(packets, born, earlier)
        earlier = np.append(earlier, born[-LEAD_IN:])[-LEAD_IN:]


def backlogs_after(task: Task, stop: int, born: Ints) -> list[Backlog]:
    """If the chain was empty before the packets generated at these times, the last before stop."""
    if not born.size:
        return [NO_BACKLOG] * len(task.q)
    return cross(task, range(stop - born.size, stop), born, counted=False).backlogs


def are_equal(backlogs: Sequence[Backlog], others: Sequence[Backlog]) -> bool:
    return all(map(np.array_equal, backlogs, others))


def _guess(
    task: Task, rounding: threading.Event, hopeless: threading.Event, portion: Portion
) -> _Guess:
    if hopeless.is_set():
        return _Guess(portion)
    start = backlogs_after(task, portion.packets.start, portion.earlier)
    crossed = cross(task, portion.packets, portion.born, start, True, rounding.is_set())
    return _Guess(portion, start, crossed)
