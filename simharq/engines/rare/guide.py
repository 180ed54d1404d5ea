"""How many failures to aim for on each hop, given what has happened to a packet so far.

Each number of failures gets the share that, by the pilot's estimates, it has among the packets
that go on to be dropped, or to be delivered after losing more than a given time to retries.
"""

import math

import numpy as np

from simharq.engines.rare.pilot import MOST_TILTS, HopPilot, pilot
from simharq.engines.rare.tilt import Floats, Ints
from simharq.engines.rules import RETRY, after_failure, retry_ns
from simharq.scenario.chain import Chain, Hop
from simharq.strategies.table import budget_tables

_LOG_COMMON = math.log(0.3)
"""What is this likely needs no tilt."""
_SLACK_CELLS = 1024
_MOST_RUNGS = 12


class Guide:
    def __init__(self, chain: Chain, q: tuple[int, ...], seed: int) -> None:
        self.hops, self.budgets = chain.hops, budget_tables(chain.strategy, q)
        self._most = [table.most for table in self.budgets]
        self.pilots = [
            pilot(hop.link, number, most, seed)
            for number, (hop, most) in enumerate(zip(self.hops, self._most, strict=True), 1)
        ]
        self._retries = [_retry_chances(hop) for hop in self.hops]
        costs = [cost for retries in self._retries for cost, _ in retries]
        longest_ns = self._longest_retries_ns()
        self.can_be_late = longest_ns > chain.slack_ns
        ladder = (rung * min(costs, default=1) for rung in range(_MOST_RUNGS))
        self.slacks_ns = [chain.slack_ns] * self.can_be_late + [t for t in ladder if t < longest_ns]
        """The deadline's, and then a ladder of others, which fills in the delay profile."""
        self._reach_ns = max(self.slacks_ns, default=-1)
        self._unit_ns = max(math.gcd(*costs) or 1, -(-self._reach_ns // _SLACK_CELLS))
        self._to_drop, self._to_be_late = self._drop_tables(), self._late_tables()

    def next_budget(self, index: int, budget: Ints, used: Ints) -> Ints:
        """0 after the last hop."""
        later = self.budgets[index + 1 :]
        return np.asarray(later[0].after(budget, used) if later else 0 * budget * used)

    def towards_drop(self, index: int, budget: Ints) -> Floats:
        """ln of each tilt's share, by packet."""
        return np.asarray(self._to_drop[index][budget])

    def towards_late(self, index: int, budget: Ints, slack_left_ns: Ints) -> Floats:
        table = self._to_be_late[index]
        cell = np.maximum(slack_left_ns // self._unit_ns, -1) + 1
        states, of_packet = np.unique(budget * len(table) + cell, return_inverse=True)
        allowed = np.arange(table.shape[1]) < states[:, None] // len(table)
        return _shares(np.where(allowed, table[states % len(table)], -np.inf))[of_packet]

    def _drop_tables(self) -> list[Floats]:
        tables: list[Floats] = []
        ahead = np.full(1, -np.inf)
        for index in reversed(range(len(self.hops))):
            estimates = self.pilots[index]
            failures = np.arange(estimates.log_exactly.size)
            budget = np.arange(self._most[index] + 1)[:, None]
            later = ahead[self.next_budget(index, budget, failures + 1)]
            by_feedback = _log(np.minimum(1, failures * _fatal_feedback(self.hops[index])))
            chances = estimates.log_exactly + np.minimum(0, np.logaddexp(later, by_feedback))
            last = np.minimum(budget, failures[-1])
            chances = np.where(failures == last, estimates.log_at_least, chances)
            chances = np.where(failures > last, -np.inf, chances)
            ahead = np.logaddexp.reduce(chances, axis=1)
            tables.insert(0, _shares(chances))
        return tables

    def _late_tables(self) -> list[Floats]:
        """By slack left and by failures. Cell 0 is for packets that are late already."""
        tables: list[Floats] = []
        cells = np.arange(max(self._reach_ns // self._unit_ns, -1) + 2)
        ahead = np.where(cells == 0, 0.0, -np.inf)
        for index in reversed(range(len(self.hops))):
            columns = []
            for chance in _passing_chances(self.pilots[index], self._most[index]):
                columns.append(chance + ahead)
                after_one_more = np.full(cells.size, -np.inf)
                for cost_ns, share in self._retries[index]:
                    left = np.maximum(cells - max(1, round(cost_ns / self._unit_ns)), 0)
                    after_one_more = np.logaddexp(after_one_more, math.log(share) + ahead[left])
                ahead = after_one_more
            if len(columns) > MOST_TILTS and self._most[index] > MOST_TILTS:
                columns[-1] = np.full(cells.size, self.pilots[index].log_at_least[-1])
            tables.insert(0, np.array(columns).T)
            ahead = np.logaddexp.reduce(tables[0], axis=1)
        return tables

    def _longest_retries_ns(self) -> float:
        """The most time that a delivered packet can lose, by the budgets and timers alone."""
        longest = np.where(np.arange(self._most[0] + 1) == self._most[0], 0, -1)
        for index, retries in enumerate(self._retries):
            cost = max((cost for cost, _ in retries), default=0)
            reached = np.flatnonzero(longest >= 0)
            row, failures = np.nonzero(np.arange(longest.size) < reached[:, None])
            budget, lost = reached[row], longest[reached[row]] + failures * cost
            longest = np.full([*self._most, 0][index + 1] + 1, -1)
            np.maximum.at(longest, self.next_budget(index, budget, failures + 1), lost)
        return int(longest[0]) if longest[0] >= 0 else -math.inf


def _passing_chances(estimates: HopPilot, most_attempts: int) -> Floats:
    failures = np.arange(estimates.log_exactly.size)
    return np.where(failures < most_attempts, estimates.log_exactly, -np.inf)


def _feedback_cases(hop: Hop) -> list[tuple[float, bool, bool]]:
    """The chance of each way that a NACK can fare: (chance, lost, misread)."""
    loss, misreading = hop.loss, hop.nack_to_ack
    arrives = [
        ((1 - loss) * (1 - misreading), False, False),
        ((1 - loss) * misreading, False, True),
    ]
    return [case for case in (*arrives, (loss, True, False)) if case[0]]


def _retry_chances(hop: Hop) -> list[tuple[int, float]]:
    return [
        (int(retry_ns(hop, lost)), chance)
        for chance, lost, misread in _feedback_cases(hop)
        if after_failure(hop, False, lost, misread) == RETRY
    ]


def _fatal_feedback(hop: Hop) -> float:
    cases = _feedback_cases(hop)
    return sum(chance for chance, *fate in cases if after_failure(hop, False, *fate) != RETRY)


def _shares(log_chances: Floats) -> Floats:
    """Normalised by row; no tilt at all where the goal is likely anyway, or cannot be reached."""
    total = np.logaddexp.reduce(log_chances, axis=1, keepdims=True)
    plain = (total > _LOG_COMMON) | (total == -np.inf)
    untilted = np.where(np.arange(log_chances.shape[1]) == 0, 0.0, -np.inf)
    return np.where(plain, untilted, log_chances - np.where(plain, 0, total))


def _log(x: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(x)
