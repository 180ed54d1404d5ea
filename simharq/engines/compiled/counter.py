"""From the blocks of a range of packets to its tally."""

from dataclasses import replace

import numpy as np

from simharq.engines.compiled import counting
from simharq.engines.compiled.block import Block, Ints
from simharq.engines.compiled.compiler import compiled
from simharq.engines.task import Task
from simharq_analysis.counting.batches import Batches, Sums, shift_for
from simharq_analysis.counting.course import Course, Period
from simharq_analysis.counting.rounding import MOST_DELAYS
from simharq_analysis.counting.runs import Runs, runs_between
from simharq_analysis.counting.tally import Tally, count_fates
from simharq_analysis.log.fates import UNFINISHED

_BITS_IF_LONE, _BITS_IF_QUEUED = 13, 17


class FateCounter:
    def __init__(self, task: Task, packets: range, rounded: bool) -> None:
        self._deadline_ns, self._rounded = task.chain.deadline_ns, rounded
        most = _BITS_IF_LONE if task.independent else _BITS_IF_QUEUED
        self._bits = min(most, (2 * len(packets)).bit_length())
        self._table, self._room = self._new_table()
        self._full: list[Ints] = []
        self._runs = Runs()
        self._course = None if task.independent else _Course(task, packets)

    def add(self, first: int, size: int, block: Block) -> None:
        fate = block.fate[:size]
        edges = compiled(counting.list_edges)(fate, self._deadline_ns, block.flags, block.places)
        self._runs = self._runs.then(runs_between(block.places[:edges], size))
        if self._course:
            self._course.add(first, size, block)
        self._rounded = self._rounded or (self._course is not None and self._has_too_many())
        if self._rounded:
            fate = np.empty_like(fate)
            compiled(counting.round_up)(block.fate[:size], self._deadline_ns, fate)
        while fate.size:
            done, self._room = compiled(counting.count)(first, fate, self._table, self._room)
            first, fate = first + done, fate[done:]
            if fate.size:
                self._full.append(self._entries())
                self._table, self._room = self._new_table()

    def tally(self) -> Tally:
        tally = count_fates(*np.concatenate([*self._full, self._entries()], axis=1))
        course = self._course.whole() if self._course and tally.packets else None
        tally = replace(tally, runs=self._runs, course=course, rounded=self._rounded)
        return tally.bounded(self._deadline_ns)

    def _has_too_many(self) -> bool:
        if sum(entries.shape[1] for entries in self._full) <= MOST_DELAYS:
            return False
        fates = np.sort(np.concatenate([entries[0] for entries in self._full]))
        return int(np.count_nonzero(np.diff(fates))) >= MOST_DELAYS

    def _entries(self) -> Ints:
        used = np.flatnonzero(self._table.fates != UNFINISHED)
        return np.array([column[used] for column in self._table[:3]])

    def _new_table(self) -> tuple[counting.Histogram, int]:
        # No packet ends as unfinished, so that marks a free place.
        fates, size = np.full(2**self._bits, UNFINISHED), 2**self._bits
        packets, first = np.zeros(size, np.int64), np.empty(size, np.int64)
        return counting.Histogram(fates, packets, first, self._bits), size // 2


class _Course:
    def __init__(self, task: Task, packets: range) -> None:
        self._deadline_ns = task.chain.deadline_ns
        start, stop = packets.start - task.warmup, packets.stop - task.warmup
        self._shift = shift = shift_for(stop)
        self._first = start >> shift
        self._origin = task.warmup + (self._first << shift)
        self._sums = np.zeros((len(Sums._fields), ((stop - 1) >> shift) - self._first + 1))
        self._generations = self._deliveries = Period()

    def add(self, first: int, size: int, block: Block) -> None:
        first_ns, last_ns = compiled(counting.sum_batches)(
            first - self._origin, size, block, self._deadline_ns, self._shift, self._sums
        )
        generations = Period(size, int(block.born[0]), int(block.born[size - 1]))
        self._generations = self._generations.plus(generations)
        self._deliveries = self._deliveries.plus(Period(0, first_ns, last_ns))

    def whole(self) -> Course:
        sums = Sums(*self._sums)
        deliveries = self._deliveries._replace(instants=int(sums.delivered.sum()))
        return Course(Batches(self._shift, self._first, sums), self._generations, deliveries, True)
