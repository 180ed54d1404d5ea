"""One hop's part in the Markov chain: from its backlog and a packet's state to the next ones."""

import itertools
from collections.abc import Hashable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from simharq.scenario.chain import Chain
from simharq.strategies.table import BudgetTable
from simharq.theory.flow import Ints
from simharq.theory.load.visits import DECODED, Schedule, Visit
from simharq.theory.logmath import Floats
from simharq_analysis.log.fates import REASONS

State = TypeVar("State", bound=Hashable)
Backlog = tuple[int, ...]
"""When the sender will be done with each packet that matters, from the latest generation on."""
PASSED, ABSENT = -1, -2


class Packet(NamedTuple):
    age_ns: int
    budget: int


GONE = Packet(-1, 0)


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
    """Worked out as they are first needed. Packet 0 is the next one, at its generation."""

    def __init__(
        self,
        chain: Chain,
        number: int,
        schedule: Schedule,
        packets: Numbering[Packet],
        onward: BudgetTable | None,
    ) -> None:
        self._traffic, self._schedule, self._packets = chain.traffic, schedule, packets
        self._onward = onward and onward._replace(entries=onward.entries.astype(np.int64))
        self._earliest_ns = sum(hop.passage_ns for hop in chain.hops[: number - 1])
        self._backlogs = Numbering[Backlog](())
        self._rows: dict[int, tuple[int, int]] = {}
        self._table = np.zeros((0, len(Move._fields)), np.int64)
        self.chances: Floats = np.zeros(0)

    @property
    def columns(self) -> dict[str, Ints]:
        return dict(zip(Move._fields, self._table.T, strict=True))

    @property
    def work(self) -> int:
        return self.chances.size + 6 * self._schedule.work

    def rows(self, backlogs: Ints, packets: Ints) -> tuple[Ints, Ints]:
        """For each pair, the first of its moves and their number."""
        pairs, of_state = np.unique(backlogs << 32 | packets, return_inverse=True)
        fresh: list[tuple[Move, float]] = []
        for pair in pairs.tolist():
            if pair not in self._rows:
                moves = list(self._from(*divmod(pair, 2**32)))
                self._rows[pair] = self.chances.size + len(fresh), len(moves)
                fresh += moves
        if fresh:
            self._table = np.append(self._table, [move for move, _ in fresh], axis=0)
            self.chances = np.append(self.chances, [chance for _, chance in fresh])
        first, count = np.array([self._rows[pair] for pair in pairs.tolist()]).T
        return first[of_state], count[of_state]

    def _from(self, backlog_number: int, packet_number: int) -> Iterator[tuple[Move, float]]:
        backlog, packet = self._backlogs.states[backlog_number], self._packets.states[packet_number]
        if (outcome := self._turned_away(backlog, packet)) is not None:
            yield Move(self._later(backlog), self._next(GONE), outcome), 1
            return
        start_ns = max((packet.age_ns, *backlog))
        for visit, chance in self._schedule.visits(packet.budget):
            passed, age_ns = visit.state == DECODED, start_ns + visit.onward_ns
            move = Move(
                backlog=self._later((*backlog, start_ns + visit.end_ns)),
                packet=self._next(self._handed_on(packet, visit, age_ns) if passed else GONE),
                outcome=PASSED if passed else REASONS.index(visit.state),
                age_ns=age_ns,
                judged=visit.judged,
                sent=visit.sent,
                busy_ns=visit.end_ns,
                waiting_ns=start_ns - packet.age_ns,
            )
            yield move, chance

    def _turned_away(self, backlog: Backlog, packet: Packet) -> int | None:
        capacity = self._traffic.capacity
        if not packet.budget:
            return ABSENT if packet == GONE else REASONS.index("budget")
        if capacity is not None and len(backlog) > capacity and backlog[0] > packet.age_ns:
            return REASONS.index("queue_full")
        return None

    def _handed_on(self, packet: Packet, visit: Visit, age_ns: int) -> Packet:
        if self._onward is None:
            return GONE
        table = self._onward
        place = table.per_budget * packet.budget + table.per_copy * visit.judged
        return Packet(age_ns, table.entries.item(place))

    def _next(self, packet: Packet) -> int:
        return self._packets.of(packet) if self._onward else 0

    def _later(self, backlog: Backlog) -> int:
        """As the next packet finds it, without what that packet cannot meet."""
        gap_ns, kept = self._traffic.interval_ns, (self._traffic.capacity or 0) + 1
        if self._traffic.kind != "periodic":
            return 0
        ends = [end - gap_ns for end in backlog[-kept:]]
        # An earlier end matters only to a packet that finds the queue full, some gaps from now.
        for behind in range(1, len(ends)):
            if ends[-1 - behind] <= self._earliest_ns + (kept - 1 - behind) * gap_ns:
                ends[-1 - behind] = 0
        idle = itertools.dropwhile(lambda end: end <= self._earliest_ns, ends)
        return self._backlogs.of(tuple(idle))
