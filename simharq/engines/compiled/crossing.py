"""Takes a range of packets over the chain: a block at a time, and each block a hop at a time."""

import functools

import numpy as np

from simharq.engines.compiled import budgets, histogram, link, schedule, shortcut
from simharq.engines.compiled.block import BLOCK, Block, Ints, new_block
from simharq.engines.compiled.compiler import compiled
from simharq.engines.interface import Slice
from simharq.engines.task import Task
from simharq.strategies.table import BudgetTable, budget_tables
from simharq_analysis.counting.packets import Packets
from simharq_analysis.counting.tally import Attempt, Tally, count_fates


def simulate(task: Task, packets: range) -> Slice:
    """Safe to call from several threads, as the kernels release the GIL."""
    chain, lanes, block = task.chain, link.new_lanes(), new_block(min(BLOCK, len(packets)))
    quick = not any(hop.loss or hop.nack_to_ack for hop in chain.hops)
    stages = [
        (_QuickStage if quick else _Stage)(task, number, table, lanes)
        for number, table in enumerate(budget_tables(chain.strategy, task.q), 1)
    ]
    fates, kept = _Fates(), []
    for first in range(packets.start, packets.stop, BLOCK):
        size = min(BLOCK, packets.stop - first)
        block.fate[:], block.needed[:] = quick * chain.shortest_delay_ns, 1
        if task.keeps_each:
            block.attempts[:] = 0
        for stage in stages:
            stage.cross(first, size, block)
        fates.add(first, block.fate[:size])
        if task.keeps_each:
            kept.append(np.array([block.fate[:size], block.attempts[:size]]))
    tally = fates.tally()
    for stage in stages:
        stage.report(tally)
    each = None
    if task.keeps_each:
        numbers = np.arange(packets.start, packets.stop)
        each = Packets(numbers, numbers * chain.spacing_ns, *np.concatenate(kept, axis=1))
    nothing = np.zeros(0, np.int64)
    return Slice(tally if packets.start >= task.warmup else Tally(nothing, nothing, nothing), each)


class _Stage:
    """One hop's budgets, link and schedule."""

    def __init__(self, task: Task, number: int, table: BudgetTable, lanes: link.Lanes) -> None:
        hop = task.chain.hops[number - 1]
        self._task, self._number, self._table = task, number, table
        self._link = link.parts_of(hop.link, number, task.seed, lanes)
        self._timing = schedule.timing_of(hop, number, task.seed)
        self._endings = np.zeros((2, table.most + 1), np.int64)

    def cross(self, first: int, size: int, block: Block) -> None:
        compiled(budgets.grant)(self._table, self._number, size, block)
        retried = compiled(link.count_copies)(*self._link, first, size, block)
        self._serve(first, size, retried, block)

    def report(self, tally: Tally) -> None:
        tried = self._endings.sum(axis=0)[::-1].cumsum()[::-1]
        for number in np.flatnonzero(tried)[1:].tolist():
            attempt = Attempt(self._number, number)
            tally.tried[attempt] = int(tried[number])
            tally.decoded[attempt] = int(self._endings[1, number])

    def _serve(self, first: int, size: int, retried: int, block: Block) -> None:
        compiled(schedule.serve)(self._timing, first, size, block, self._endings)


class _QuickStage(_Stage):
    """A stage whose schedule is a table."""

    def __init__(self, task: Task, number: int, table: BudgetTable, lanes: link.Lanes) -> None:
        super().__init__(task, number, table, lanes)
        self._visits = _visits(self._timing._replace(seed=0), max(table.most, 1))
        self._rows = np.zeros_like(self._visits.fate)

    def report(self, tally: Tally) -> None:
        rows = np.flatnonzero(self._rows)
        decoded = (self._visits.fate[rows] >= 0).astype(int)
        np.add.at(self._endings, (decoded, self._visits.attempts[rows]), self._rows[rows])
        super().report(tally)

    def _serve(self, first: int, size: int, retried: int, block: Block) -> None:
        if self._task.keeps_each:
            rows = 2 * block.needed[:size] - (block.needed[:size] > block.budget[:size])
            block.attempts[:size] += self._visits.attempts[rows]
        compiled(shortcut.look_up)(self._visits, retried, size, block, self._rows)


@functools.lru_cache(maxsize=1024)
def _visits(timing: schedule.Timing, most: int) -> Block:
    visits, unused = shortcut.every_visit(most), np.zeros((2, most + 1), np.int64)
    compiled(schedule.serve)(timing, 0, 2 * most + 2, visits, unused)
    return visits


class _Fates:
    def __init__(self) -> None:
        self._full: list[Ints] = []
        self._room = 0
        self._renew()

    def add(self, first: int, fate: Ints) -> None:
        while fate.size:
            done, self._room = compiled(histogram.count)(first, fate, self._table, self._room)
            first, fate = first + done, fate[done:]
            if fate.size:
                self._full.append(self._entries())
                self._renew()

    def tally(self) -> Tally:
        return count_fates(*np.concatenate([*self._full, self._entries()], axis=1))

    def _entries(self) -> Ints:
        used = np.flatnonzero(self._table.packets)
        return np.array([column[used] for column in self._table])

    def _renew(self) -> None:
        self._table = histogram.new_histogram()
        self._room = self._table.fates.size // 2
