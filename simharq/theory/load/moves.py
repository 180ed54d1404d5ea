"""One hop's part in the Markov chain: from its backlog and a packet's state to the next ones."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from simharq.scenario.chain import Chain
from simharq.strategies.table import BudgetTable
from simharq.theory.flow import Ints
from simharq.theory.load.effort import Effort
from simharq.theory.load.visits import DECODED, Schedule, Setting, Visit
from simharq.theory.logmath import Floats
from simharq_analysis.log.fates import REASONS

State = TypeVar("State", bound=Hashable)
Backlog = tuple[int, ...]
"""When the sender will be done with each packet that matters, from the latest generation on.

Under parallel HARQ, the starts of the slots that are taken.
"""
PASSED, ABSENT = -1, -2
_COST_OF_A_MOVE, _COST_PER_QUEUED, _COST_OF_KEEPING = 7000, 600, 40


class Packet(NamedTuple):
    age_ns: int
    """−1 once it is gone."""
    budget: int
    phase_ns: int
    """How far into a frame it was generated."""

    @property
    def gone(self) -> "Packet":
        return Packet(-1, 0, self.phase_ns)


class Move(NamedTuple):
    """Single values, or a column of each."""

    backlog: int
    packet: int
    """Both by their numbers, afterwards."""
    outcome: int
    """PASSED, ABSENT, or the reason of a drop."""
    age_ns: int = 0
    judged: int = 0
    sent: int = 0
    busy_ns: int = 0
    waiting_ns: int = 0


class Numbering(Generic[State]):
    def __init__(self, first: State) -> None:
        self.states, self._numbers = [first], {first: 0}

    def of(self, state: State) -> int:
        number = self._numbers.setdefault(state, len(self.states))
        if number == len(self.states):
            self.states.append(state)
        return number


class Moves:
    """Worked out as they are first needed. After the last hop comes the next packet."""

    def __init__(
        self,
        chain: Chain,
        number: int,
        schedule: Schedule,
        packets: Numbering[Packet],
        tables: Sequence[BudgetTable],
        effort: Effort,
    ) -> None:
        self._effort = effort
        self._traffic, self._schedule, self._packets = chain.traffic, schedule, packets
        self._source_budget, self._frame_ns, self._parallel = (
            tables[0].most,
            chain.frame_ns or 1,
            chain.is_parallel,
        )
        onward = tables[number] if number < len(tables) else None
        self._onward = onward and onward._replace(entries=onward.entries.astype(np.int64))
        self._earliest_ns = sum(hop.passage_ns for hop in chain.hops[: number - 1])
        self._spacing_ns = chain.hops[number - 2].round_trip_ns if number > 1 else 0
        """The least time between two packets that the hop before this one hands on."""
        self._latest_ns = chain.latest_start_ns(number)
        self._backlogs = Numbering[Backlog](())
        self._first_moves: dict[int, int] = {}
        self._table = np.zeros((0, len(Move._fields)), np.int64)
        self.chances: Floats = np.zeros(0)
        self.chances_after: Floats = np.zeros(0)
        """Of the less likely moves from the same state, which follow it."""
        self.firsts: Ints = np.zeros(0, np.int64)
        """The likeliest move from the same state."""

    @property
    def columns(self) -> dict[str, Ints]:
        return dict(zip(Move._fields, self._table.T, strict=True))

    def first_of(self, backlogs: NDArray[np.int32], packets: NDArray[np.int32]) -> Ints:
        """The likeliest move from each pair."""
        pairs, of_state = np.unique(backlogs.astype(np.int64) << 32 | packets, return_inverse=True)
        if new := [pair for pair in pairs.tolist() if pair not in self._first_moves]:
            self._add(new)
        return np.array([self._first_moves[pair] for pair in pairs.tolist()])[of_state]

    def _add(self, pairs: list[int]) -> None:
        moves: list[Move] = []
        chances: list[float] = []
        after: list[float] = []
        firsts: list[int] = []
        for pair in pairs:
            backlog, packet = divmod(pair, 2**32)
            own, shares = zip(*self._from(backlog, packet), strict=True)
            queued = len(self._backlogs.states[backlog])
            self._effort.spend((len(own) + 1) * (_COST_OF_A_MOVE + _COST_PER_QUEUED * queued))
            self._first_moves[pair] = first = self.chances.size + len(moves)
            moves += own
            chances += shares
            after += reversed([0.0, *itertools.accumulate(shares[:0:-1])])
            firsts += [first] * len(own)
        self._effort.spend(_COST_OF_KEEPING * self.chances.size)
        self._table = np.append(self._table, moves, axis=0)
        self.chances = np.append(self.chances, chances)
        self.chances_after = np.append(self.chances_after, after)
        self.firsts = np.append(self.firsts, firsts)

    def _from(self, backlog_number: int, packet_number: int) -> Iterator[tuple[Move, float]]:
        backlog, packet = self._backlogs.states[backlog_number], self._packets.states[packet_number]
        if (outcome := self._turned_away(backlog, packet)) is not None:
            yield Move(self._later(backlog, packet), self._next(packet.gone), outcome), 1
            return
        start_ns = packet.age_ns if self._parallel else max((packet.age_ns, *backlog))
        taken_ns = (
            tuple(ns - start_ns for ns in backlog if ns >= start_ns) if self._parallel else None
        )
        phase_ns = (packet.phase_ns + start_ns) % self._frame_ns
        setting = Setting(packet.budget, self._latest_ns - start_ns, phase_ns, taken_ns)
        for visit, chance in self._schedule.visits(setting):
            passed, age_ns = visit.state == DECODED, start_ns + visit.onward_ns
            added = visit.starts_ns if self._parallel else (visit.end_ns,)
            move = Move(
                backlog=self._later((*backlog, *(start_ns + ns for ns in added)), packet),
                packet=self._next(
                    self._handed_on(packet, visit, age_ns) if passed else packet.gone
                ),
                outcome=PASSED if passed else REASONS.index(visit.state),
                age_ns=age_ns,
                judged=visit.judged,
                sent=visit.sent,
                busy_ns=self._schedule.held_ns(visit, setting),
                waiting_ns=start_ns + visit.first_ns - packet.age_ns if visit.sent else 0,
            )
            yield move, chance

    def _turned_away(self, backlog: Backlog, packet: Packet) -> int | None:
        capacity = self._traffic.capacity
        if not packet.budget:
            return ABSENT if packet.age_ns < 0 else REASONS.index("budget")
        if capacity is not None and len(backlog) > capacity and backlog[0] > packet.age_ns:
            return REASONS.index("queue_full")
        return None

    def _handed_on(self, packet: Packet, visit: Visit, age_ns: int) -> Packet:
        if self._onward is None:
            return packet.gone
        table = self._onward
        place = table.per_budget * packet.budget + table.per_copy * visit.judged
        return Packet(age_ns, table.entries.item(place), packet.phase_ns)

    def _next(self, packet: Packet) -> int:
        if self._onward is None:
            phase_ns = (packet.phase_ns + self._traffic.interval_ns) % self._frame_ns
            packet = Packet(0, self._source_budget, phase_ns)
        return self._packets.of(packet)

    def _later(self, backlog: Backlog, packet: Packet) -> int:
        """As the next packet finds it, without what no later packet can meet."""
        gap_ns, kept = self._traffic.interval_ns, (self._traffic.capacity or 0) + 1
        if self._traffic.kind != "periodic":
            return 0
        if self._parallel:
            return self._backlogs.of(
                tuple(sorted(ns - gap_ns for ns in backlog if ns >= gap_ns + self._earliest_ns))
            )
        ends, is_here = [], packet.age_ns >= 0
        # The last end holds up the next packet. An earlier one matters only to a packet that finds
        # the queue full, some packets from now.
        for behind, end in enumerate(reversed(backlog[-kept:])):
            ahead = kept - behind if behind else 1
            met = end > self._earliest_ns + ahead * gap_ns and not (
                is_here and end <= packet.age_ns + ahead * self._spacing_ns
            )
            ends.append(end - gap_ns if met else 0)
        while ends and not ends[-1]:
            ends.pop()
        return self._backlogs.of(tuple(reversed(ends)))
