"""Where a loaded run can be entered, so that its later packets come out as in the whole run.

SimPy then starts from an empty chain a little before the packets that are wanted. The batch engine
tells how much earlier is enough: the backlogs must be the true ones by the time they arrive.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simharq.engines.compiled.block import Ints
from simharq.engines.compiled.crossing import cross
from simharq.engines.compiled.loaded import Portion, are_equal, backlogs_after, portions
from simharq.engines.compiled.stages import NO_BACKLOG, Backlog
from simharq.engines.task import Task
from simharq_analysis.support.errors import InputError

_RANGE = 2**20
_CONTEXT = 1000
"""Packets before the wanted ones that are replayed exactly too: those that they wait for."""
_SURE_TO_FORGET = 0.98
"""Below this utilisation, a backlog is gone long before a range is."""


class Entry(NamedTuple):
    packets: range
    born: Ints


def entry_for(task: Task, packet: int | None, window: tuple[int, int]) -> Entry:
    """For one packet, or else for those around the start of a window, which holds only a few."""
    recent: deque[Portion] = deque(maxlen=3)
    for portion in portions(task, _ranges(task.packets if packet is None else packet + 1)):
        recent.append(portion)
        if packet is None and portion.born[-_CONTEXT:][0] >= window[0]:
            break
    first, born = recent[0].packets.start, np.concatenate([part.born for part in recent])
    wanted = born.size - 1 if packet is not None else int(np.searchsorted(born, window[0]))
    stop = min(born.size, wanted + _CONTEXT)
    exact_from = max(0, wanted - _CONTEXT)
    truth = _true_backlogs(task, first, born[:exact_from])
    for lead in (0, *(4**power for power in range(2, 11))):
        start = max(0, exact_from - lead)
        if are_equal(backlogs_after(task, first + exact_from, born[start:exact_from]), truth):
            return Entry(range(first + start, first + stop), born[start:stop])
    raise InputError(
        "the queues have not run empty for a million packets before this point, so SimPy would "
        "have to replay them all; a hop is overloaded, so trace an earlier packet"
    )


def _true_backlogs(task: Task, first: int, born: Ints) -> list[Backlog]:
    """After the packets from ``first`` on, which are a range or more unless ``first`` is 0."""
    stop = first + born.size
    if not first:
        return backlogs_after(task, stop, born)
    counting = replace(task, scenario=task.scenario.updated({"run.warmup": 0}), record="summary")
    whole = cross(counting, range(first, stop), born)
    busiest_ns = max(service.busy_ns for service in whole.slice.tally.load.values())
    half = backlogs_after(task, stop, born[born.size // 2 :])
    if busiest_ns < _SURE_TO_FORGET * (born[-1] - born[0]) and are_equal(whole.backlogs, half):
        return whole.backlogs
    backlogs = [NO_BACKLOG] * len(task.q)
    for portion in portions(task, _ranges(stop)):
        backlogs = cross(counting, portion.packets, portion.born, backlogs, counted=False).backlogs
    return backlogs


def _ranges(stop: int) -> Iterator[range]:
    return (range(first, min(first + _RANGE, stop)) for first in range(0, stop, _RANGE))
