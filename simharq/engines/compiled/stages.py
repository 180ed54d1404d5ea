"""One hop of the batch engine: its budgets, link and schedule, and what it carries along."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap

import numpy as np

from simharq.engines.compiled import budgets, link, moving, schedule, shortcut, slots
from simharq.engines.compiled.block import BLOCK, Block, Floats, Ints, new_block, zeros
from simharq.engines.compiled.compiler import compiled
from simharq.engines.rules import RETRY, after_failure
from simharq.engines.task import Task
from simharq.scenario.chain import Chain, Hop
from simharq.strategies.table import BudgetTable, budget_tables
from simharq_analysis.counting.tally import Attempt, Service, Tally

Backlog = Ints
"""When a sender will be done with the packets that it still holds, as far as that can matter.

Under parallel HARQ, the runs of slots that are taken.
"""
NO_BACKLOG: Backlog = np.zeros(0, np.int64)
_UNBOUNDED = 2**62


class Stage:
    def __init__(self, task: Task, number: int, table: BudgetTable, lanes: link.Lanes) -> None:
        self._task, self._number, self._table = task, number, table
        self._hop = hop = task.chain.hops[number - 1]
        self._link = link.parts_of(hop.link, number, task.seed, lanes)
        self._timing = schedule.timing_of(task.chain, number, task.seed)
        self._frame = slots.frame_of(hop.slots)
        self._channel = moving.channel_of(
            hop.link, self._link, task.chain.traffic.kind == "isolated"
        )
        self._endings = np.zeros((2, table.most + 2), np.int64)
        self._outcomes = np.zeros(2 * table.most + 4, np.int64)
        self._service = Service()
        self.backlog = NO_BACKLOG

    def cross(self, first: int, size: int, block: Block) -> None:
        compiled(budgets.grant)(self._table, self._number, size, block)
        if self._channel:
            block.needed[:size] = block.budget[:size] != 0
        else:
            compiled(link.count_copies)(*self._link, first, size, block, self._outcomes)
        self._serve(first, size, block)

    def cross_given(self, first: int, block: Block, needed: Ints, answers: Ints) -> None:
        size, self._channel = needed.size, None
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
        chain = self._task.chain
        if self._task.independent and chain.is_basic and not self._channel:
            self._endings[1, 1] += compiled(shortcut.pass_on_at_once)(self._timing, size, block)
        else:
            np.not_equal(block.needed[:size], 0, out=block.flags[:size])
        (self._share_slots if chain.is_parallel else self._queue_up)(first, size, block)

    def _queue_up(self, first: int, size: int, block: Block) -> None:
        capacity, length = self._task.chain.traffic.capacity, self.backlog.size + 1
        ends = np.empty(length + size, np.int64)
        ends[0], ends[1:length] = 0, self.backlog
        queue = schedule.Queue(ends, length, _UNBOUNDED if capacity is None else capacity)
        length = self._work(queue, None, first, size, block)
        held = ends[max(0, length - 1 - (capacity or 0)) : length]
        self.backlog = held[held > block.born[size - 1]]

    def _share_slots(self, first: int, size: int, block: Block) -> None:
        assert self._frame
        taken = np.empty(1 + self.backlog.size + 2 * int(block.budget[:size].sum()), np.int64)
        taken[0], taken[1 : 1 + self.backlog.size] = self.backlog.size, self.backlog
        self._work(schedule.Queue(np.zeros(1, np.int64), 1, _UNBOUNDED), taken, first, size, block)
        runs, now = (
            taken[1 : 1 + taken[0]].reshape(-1, 2),
            slots.slot_from(self._frame, block.born[size - 1]),
        )
        self.backlog = np.maximum(runs[runs[:, 1] > now], now).ravel()

    def _work(
        self, queue: schedule.Queue, taken: Ints | None, first: int, size: int, block: Block
    ) -> int:
        work: schedule.Work = compiled(schedule.serve)(
            self._timing,
            queue,
            first,
            size,
            block,
            self._endings,
            self._frame,
            taken,
            self._channel,
        )
        self._note(work.busy_ns, work.waiting_ns, work.first_start_ns, work.last_end_ns)
        return work.length

    def _note(self, busy_ns: float, waiting_ns: float, first_start_ns: int, end_ns: int) -> None:
        service = Service(0, int(busy_ns), int(waiting_ns), first_start_ns, int(end_ns))
        self._service = self._service.plus(service)


class PlainStage(Stage):
    def __init__(self, task: Task, number: int, table: BudgetTable, lanes: link.Lanes) -> None:
        super().__init__(task, number, table, lanes)
        self._scratch = zeros(shortcut.CHUNK, np.int64, 4)
        self._timing = _in_whole_slots(self._timing, self._hop)

    def report(self, tally: Tally) -> int:
        self._endings = self._outcomes.reshape(-1, 2).T[::-1]
        copies = int(self._endings.sum(axis=0) @ np.arange(self._endings.shape[1]))
        self._service = self._service._replace(busy_ns=copies * self._timing.round_trip_ns)
        return super().report(tally) + copies

    def _serve(self, first: int, size: int, block: Block) -> None:
        if self._task.keeps_each:
            block.attempts[:size] += np.minimum(block.needed[:size], block.budget[:size])
        for_slots_ns = 0
        if own := self._hop.slots:
            for_slots_ns = compiled(shortcut.align)(own.period_ns, own.starts_ns[0], size, block)
        if not self._task.independent:
            free_ns = self.backlog[0] if self.backlog.size else 0
            free_ns, waiting_ns, first_start_ns = compiled(shortcut.wait)(
                self._timing, free_ns, size, block, self._scratch
            )
            if first_start_ns < free_ns:
                self._note(0, waiting_ns + for_slots_ns, first_start_ns, free_ns)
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
    frame_ns, first_ns = hop.frame_ns or 1, hop.slots.starts_ns[0] if hop.slots else 0
    frames = budget * (hop.ack_timeout_ns + hop.frame_ns) // frame_ns
    block.born[:size] = first_ns + np.arange(size) * frames * frame_ns
    block.budget[:], block.needed[:size], block.answers[:size] = budget, needed, answers
    block.flags[:] = True
    faultless = {"loss": 0.0, "nack_to_ack": 0.0, "ack_to_nack": 0.0}
    timing = schedule.timing_of(replace(chain, expiry=False), number, 0)._replace(**faultless)  # type: ignore[arg-type]
    queue = schedule.Queue(np.zeros(size + 1, np.int64), 1, _UNBOUNDED)
    endings, frame = np.zeros((2, budget + 1), np.int64), slots.frame_of(hop.slots)
    compiled(schedule.serve)(timing, queue, 0, size, block, endings, frame, None, None)
    born, fate = block.born[:size], block.fate[:size]
    ends, onward = queue.ends[1:], born + fate
    if hop.slots:
        ends = np.array([hop.slots.next_start(end) for end in ends.tolist()])
    if later := number < len(chain.hops) and chain.hops[number].slots:
        onward = np.array([later.next_start(ready) for ready in onward.tolist()])
    return (ends - born).astype(float), np.where(fate >= 0, onward - born, np.nan)


def is_plain(chain: Chain) -> bool:
    """Whether every failure is followed by a retry a round trip later, and no queue overflows."""

    def is_steady(number: int, hop: Hop) -> bool:
        timing = _in_whole_slots(schedule.timing_of(chain, number, 0), hop)
        retries = after_failure(timing, False, False, False) == RETRY
        return bool(retries) and hop.repetitions == 1 and not hop.is_faulty

    special = chain.expiry or chain.waiting_can_drop or chain.is_parallel or chain.varies_in_time
    return (
        not special and chain.has_even_retries and all(starmap(is_steady, enumerate(chain.hops, 1)))
    )


def _in_whole_slots(timing: schedule.Timing, hop: Hop) -> schedule.Timing:
    return timing._replace(round_trip_ns=hop.step_ns(hop.round_trip_ns))
