"""One hop of the batch engine: its budgets, link and schedule, and what it carries along."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simharq.engines.compiled import budgets, link, schedule, shortcut
from simharq.engines.compiled.block import BLOCK, Block, Floats, Ints, new_block, zeros
from simharq.engines.compiled.compiler import compiled
from simharq.engines.rules import RETRY, after_failure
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
        self._timing = schedule.timing_of(task.chain, number, task.seed)
        self._endings = np.zeros((2, table.most + 2), np.int64)
        self._outcomes = np.zeros(2 * table.most + 4, np.int64)
        self._service = Service()
        self.backlog = NO_BACKLOG

    def cross(self, first: int, size: int, block: Block) -> None:
        compiled(budgets.grant)(self._table, self._number, size, block)
        compiled(link.count_copies)(*self._link, first, size, block, self._outcomes)
        self._serve(first, size, block)

    def cross_given(self, first: int, block: Block, needed: Ints, answers: Ints) -> None:
        size = needed.size
        compiled(budgets.grant)(self._table, self._number, size, block)
        budget = block.budget[:size]
        block.needed[:size], block.answers[:size] = (
            np.minimum(needed, budget + 1) * (budget > 0),
            answers,
        )
        self._schedule(first, size, block)

    def report(self, tally: Tally) -> int:
        """Adds its counts; returns the copies that it sent and left out of the blocks."""
        tried = self._endings.sum(axis=0)[::-1].cumsum()[::-1]
        for number in np.flatnonzero(tried)[1:].tolist():
            attempt = Attempt(self._number, number)
            tally.tried[attempt] = int(tried[number])
            tally.decoded[attempt] = int(self._endings[1, number])
        if tried[1] and not self._task.independent:
            tally.load[self._number] = self._service._replace(served=int(tried[1]))
        return 0

    def _serve(self, first: int, size: int, block: Block) -> None:
        if self._hop.is_faulty:
            compiled(schedule.draw_answers)(self._timing, first, size, block)
        else:
            block.answers[:size] = 0
        self._schedule(first, size, block)

    def _schedule(self, first: int, size: int, block: Block) -> None:
        if self._task.independent and self._task.chain.is_basic:
            self._endings[1, 1] += compiled(shortcut.pass_on_at_once)(self._timing, size, block)
        else:
            np.not_equal(block.needed[:size], 0, out=block.flags[:size])
        capacity, length = self._task.chain.traffic.capacity, self.backlog.size + 1
        ends = np.empty(length + size, np.int64)
        ends[0], ends[1:length] = 0, self.backlog
        queue = schedule.Queue(ends, length, _UNBOUNDED if capacity is None else capacity)
        work = compiled(schedule.serve)(self._timing, queue, first, size, block, self._endings)
        self._note(work.busy_ns, work.waiting_ns, work.first_start_ns, work.last_end_ns)
        held = ends[max(0, work.length - 1 - (capacity or 0)) : work.length]
        self.backlog = held[held > block.born[size - 1]]

    def _note(self, busy_ns: float, waiting_ns: float, first_start_ns: int, end_ns: int) -> None:
        service = Service(0, int(busy_ns), int(waiting_ns), first_start_ns, int(end_ns))
        self._service = self._service.plus(service)


class PlainStage(Stage):
    def __init__(self, task: Task, number: int, table: BudgetTable, lanes: link.Lanes) -> None:
        super().__init__(task, number, table, lanes)
        self._scratch = zeros(shortcut.CHUNK, np.int64, 4)

    def report(self, tally: Tally) -> int:
        self._endings = self._outcomes.reshape(-1, 2).T[::-1]
        copies = int(self._endings.sum(axis=0) @ np.arange(self._endings.shape[1]))
        self._service = self._service._replace(busy_ns=copies * self._hop.round_trip_ns)
        return super().report(tally) + copies

    def _serve(self, first: int, size: int, block: Block) -> None:
        if self._task.keeps_each:
            block.attempts[:size] += np.minimum(block.needed[:size], block.budget[:size])
        if not self._task.independent:
            free_ns = self.backlog[0] if self.backlog.size else 0
            free_ns, waiting_ns, first_start_ns = compiled(shortcut.wait)(
                self._timing, free_ns, size, block, self._scratch
            )
            if first_start_ns < free_ns:
                self._note(0, waiting_ns, first_start_ns, free_ns)
            self.backlog = np.array([free_ns]) if free_ns > block.born[size - 1] else NO_BACKLOG
        compiled(shortcut.pass_on)(self._timing, size, block)


def stages_of(task: Task) -> list[Stage]:
    kind, lanes = PlainStage if is_plain(task.chain) else Stage, link.new_lanes()
    tables = budget_tables(task.chain.strategy, task.q)
    return [kind(task, number, table, lanes) for number, table in enumerate(tables, 1)]


def fates_given(task: Task, first: int, born: Ints, given: Sequence[tuple[Ints, Ints]]) -> Ints:
    """From an empty chain on, given each hop's copies needed and first answers."""
    stages, block = stages_of(task), new_block(min(BLOCK, born.size))
    fates = np.empty_like(born)
    for start in range(0, born.size, BLOCK):
        part = slice(start, start + BLOCK)
        block = block._replace(born=born[part])
        block.fate[:], block.needed[:] = 0, 1
        for stage, (needed, answers) in zip(stages, given, strict=True):
            stage.cross_given(first + start, block, needed[part], answers[part])
        fates[part] = block.fate[: block.born.size]
    return fates


def lone_visits(
    chain: Chain, number: int, budget: int, needed: Ints, answers: Ints
) -> tuple[Floats, Floats]:
    """How long each keeps the sender, and takes to pass or else NaN. No later answer fails."""
    hop, size, block = chain.hops[number - 1], needed.size, new_block(needed.size)
    block.born[:size] = np.arange(size) * (budget * hop.ack_timeout_ns)
    block.budget[:], block.needed[:size], block.answers[:size], block.flags[:] = (
        budget,
        needed,
        answers,
        True,
    )
    faultless = {"loss": 0.0, "nack_to_ack": 0.0, "ack_to_nack": 0.0}
    timing = schedule.timing_of(replace(chain, expiry=False), number, 0)._replace(**faultless)  # type: ignore[arg-type]
    queue = schedule.Queue(np.zeros(size + 1, np.int64), 1, _UNBOUNDED)
    compiled(schedule.serve)(timing, queue, 0, size, block, np.zeros((2, budget + 1), np.int64))
    fate = block.fate[:size]
    return (queue.ends[1:] - block.born[:size]).astype(float), np.where(fate >= 0, fate, np.nan)


def is_plain(chain: Chain) -> bool:
    """Whether every failure is followed by a retry a round trip later, and no queue overflows."""
    return (
        chain.is_basic
        and not chain.waiting_can_drop
        and not any(
            hop.is_faulty or after_failure(hop, False, False, False) != RETRY for hop in chain.hops
        )
    )
