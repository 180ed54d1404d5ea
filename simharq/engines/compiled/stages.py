"""One hop of the batch engine: its budgets, link and schedule, and what it carries along."""

import functools

import numpy as np

from simharq.engines.compiled import budgets, link, schedule, shortcut
from simharq.engines.compiled.block import Block, Ints
from simharq.engines.compiled.compiler import compiled
from simharq.engines.task import Task
from simharq.scenario.chain import Chain
from simharq.strategies.table import BudgetTable, budget_tables
from simharq_analysis.counting.tally import Attempt, Service, Tally

Backlog = Ints
"""When a sender will be done with the packets that it still holds, as far as that can matter."""
NO_BACKLOG: Backlog = np.zeros(0, np.int64)
_UNBOUNDED = 2**62


class Stage:
    def __init__(self, task: Task, number: int, table: BudgetTable, lanes: link.Lanes) -> None:
        self._task, self._number, self._table = task, number, table
        self._hop = hop = task.chain.hops[number - 1]
        self._link = link.parts_of(hop.link, number, task.seed, lanes)
        self._timing = schedule.timing_of(hop, number, task.seed)
        self._endings = np.zeros((2, table.most + 1), np.int64)
        self._service = Service()
        self.backlog = NO_BACKLOG

    @property
    def head_start_ns(self) -> int:
        """What this hop wants in each delay from the outset."""
        return 0

    def cross(self, first: int, size: int, block: Block) -> None:
        compiled(budgets.grant)(self._table, self._number, size, block)
        retried = compiled(link.count_copies)(*self._link, first, size, block)
        self._serve(first, size, retried, block)

    def report(self, tally: Tally) -> int:
        """Adds its counts; returns the copies that it sent and left out of the blocks."""
        tried = self._endings.sum(axis=0)[::-1].cumsum()[::-1]
        for number in np.flatnonzero(tried)[1:].tolist():
            attempt = Attempt(self._number, number)
            tally.tried[attempt] = int(tried[number])
            tally.decoded[attempt] = int(self._endings[1, number])
        if tried[0] and not self._task.independent:
            tally.load[self._number] = self._service._replace(served=int(tried[0]))
        return 0

    def _serve(self, first: int, size: int, retried: int, block: Block) -> None:
        if self._hop.is_faulty:
            compiled(schedule.draw_answers)(self._timing, first, size, block)
        else:
            block.answers[:size] = 0
        capacity, length = self._task.chain.traffic.capacity, self.backlog.size + 1
        ends = np.empty(length + size, np.int64)
        ends[0], ends[1:length] = 0, self.backlog
        queue = schedule.Queue(ends, length, _UNBOUNDED if capacity is None else capacity)
        work = compiled(schedule.serve)(self._timing, queue, first, size, block, self._endings)
        if work.length > length:
            self._note(work.busy_ns, work.waiting_ns, work.first_start_ns, ends[work.length - 1])
        self._carry(ends[max(0, work.length - 1 - (capacity or 0)) : work.length], block, size)

    def _note(self, busy_ns: float, waiting_ns: float, first_start_ns: int, end_ns: int) -> None:
        service = Service(0, int(busy_ns), int(waiting_ns), first_start_ns, int(end_ns))
        self._service = self._service.plus(service)

    def _carry(self, ends: Ints, block: Block, size: int) -> None:
        self.backlog = ends[ends > block.born[size - 1]]


class QuickStage(Stage):
    """A stage whose schedule is a table."""

    def __init__(self, task: Task, number: int, table: BudgetTable, lanes: link.Lanes) -> None:
        super().__init__(task, number, table, lanes)
        self._visits, self._busy_ns = _visits(self._timing._replace(seed=0), max(table.most, 1))
        self._rows = np.zeros_like(self._busy_ns)
        self._ahead_ns = sum(hop.passage_ns for hop in task.chain.hops[number - 1 :])

    @property
    def head_start_ns(self) -> int:
        return self._hop.passage_ns

    def report(self, tally: Tally) -> int:
        rows = np.flatnonzero(self._rows)
        counts, decoded = self._rows[rows], (self._visits.fate[rows] >= 0).astype(int)
        np.add.at(self._endings, (decoded, self._visits.attempts[rows]), counts)
        self._service = self._service._replace(busy_ns=int(counts @ self._busy_ns[rows]))
        return super().report(tally) + int(counts @ self._visits.copies[rows])

    def _serve(self, first: int, size: int, retried: int, block: Block) -> None:
        if self._task.keeps_each:
            rows = 2 * block.needed[:size] - (block.needed[:size] > block.budget[:size])
            block.attempts[:size] += self._visits.attempts[rows]
        if not self._task.independent:
            free_ns, waiting_ns, first_start_ns = compiled(shortcut.wait)(
                self._busy_ns, self._ahead_ns, int(self.backlog.max(initial=0)), size, block
            )
            if first_start_ns < free_ns:
                self._note(0, waiting_ns, first_start_ns, free_ns)
            self._carry(np.array([free_ns]), block, size)
        compiled(shortcut.look_up)(self._visits, retried, size, block, self._rows)


def stages_of(task: Task) -> list[Stage]:
    kind, lanes = QuickStage if is_plain(task.chain) else Stage, link.new_lanes()
    tables = budget_tables(task.chain.strategy, task.q)
    return [kind(task, number, table, lanes) for number, table in enumerate(tables, 1)]


def is_plain(chain: Chain) -> bool:
    """Whether every visit is decided by the copies needed, whenever it starts."""
    can_overflow = chain.traffic.capacity is not None and chain.traffic.kind != "isolated"
    return not can_overflow and not any(hop.is_faulty for hop in chain.hops)


@functools.lru_cache(maxsize=1024)
def _visits(timing: schedule.Timing, most: int) -> tuple[Block, Ints]:
    """By row: the visit, and how long it keeps the sender."""
    visits, rows = shortcut.every_visit(most, most * timing.ack_timeout_ns), 2 * most + 2
    queue = schedule.Queue(np.zeros(rows, np.int64), 1, _UNBOUNDED)
    compiled(schedule.serve)(timing, queue, 0, rows, visits, np.zeros((2, most + 1), np.int64))
    return visits, np.append([0, 0], queue.ends[1:-1] - visits.born[2:rows])
