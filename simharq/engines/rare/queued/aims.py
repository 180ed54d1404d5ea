"""The proposals: none, a drop, and paths that end past some delay or in a full queue.

They are chosen from Chernoff's bound on each path, and affect only the variance.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simharq.engines.rare.queued.cells import Cells, cells_of
from simharq.engines.rare.tilt import Floats, Ints
from simharq.scenario.chain import Chain
from simharq.scenario.problems import refusal
from simharq.strategies.table import budget_tables

_LONGEST_WINDOW, _FORGOTTEN = 30_000, 1e-4
_LOG_OUT_OF_REACH = -140
_RUNGS = (0.25, 0.5, 0.75, 1.3)
"""Of the deadline's slack; they fill in the tail."""
_PERTURBATIONS = 24


class Tilt(NamedTuple):
    """Multiplies a path's density by exp(θ × its length). The factors are by hop and case."""

    theta: float
    along: list[Floats]
    down: list[Floats]
    log_reach: Floats
    """By predecessor and hop, ln of the mean weight of all paths to that cell."""
    log_along: Floats
    scales: Floats
    """By hop, ln of the mean factor of a step along, with its gap, and of one down."""
    skipped: int
    """0 if the path ends in the delivery. For a full queue it ends this many packets earlier."""
    log_ends: Floats
    """By hop, ln of the mean weight of the paths that end there."""
    log_leads: Floats
    """By hop, the part of that which is fixed: the less time it takes to get there, the more."""


class _Goal(NamedTuple):
    skipped: int
    log_ends: Floats
    """By hop and θ: ln of the mean factor of ending there, over that of the length to be passed."""
    log_leads: Floats


class Aims:
    def __init__(self, chain: Chain, q: tuple[int, ...], seed: int) -> None:
        self._chain, self.budgets = chain, budget_tables(chain.strategy, q)
        self.cells = [
            cells_of(hop, number, max(table.most, 1), seed)
            for number, (hop, table) in enumerate(zip(chain.hops, self.budgets, strict=True), 1)
        ]
        self.drop_chances = self._drop_chances(self.cells)
        """By hop and budget, from there on."""
        self._arriving = self._reach()
        self._require_stable()
        longest_ns = max(np.nanmax(cells.busy_ns) for cells in self.cells)
        quickest_ns = min(hop.attempt_ns for hop in chain.hops)
        self._thetas = np.geomspace(1e-5 / longest_ns, 100 / quickest_ns, 700)
        self._logs = self._log_factors(self.cells, self._thetas)
        goals = self._goals()
        earlier, bounds = self._window(np.array([goal.log_ends for goal in goals]))
        self.can_be_late = bool(bounds[0].min() > -600)
        wanted = (bounds.min(axis=1) > _LOG_OUT_OF_REACH) & (bounds.argmin(axis=1) > 0)
        chosen = np.flatnonzero(wanted[:-1]).tolist()
        self.window = earlier + max((goals[index].skipped for index in chosen), default=0)
        self.tilts = [self._tilt(goals[index], int(bounds[index].argmin())) for index in chosen]
        self.emphasis = [4 if index == 0 or goals[index].skipped else 1 for index in chosen]
        self.law_error = self._law_error(seed)

    def next_budget(self, index: int, budget: Ints, needed: Ints) -> Ints:
        later = self.budgets[index + 1 :]
        return np.asarray(later[0].after(budget, needed) if later else 0 * budget * needed)

    def dooms(self, index: int, cells: Cells, later: Floats) -> Floats:
        """By budget and case, the chance of a drop here or later."""
        budget = np.arange(self.budgets[index].most + 1)[:, None]
        onward = later[self.next_budget(index, budget, cells.needed)]
        return np.where((cells.needed > budget) | np.isnan(cells.passage_ns), 1, onward)

    def _drop_chances(self, by_hop: Sequence[Cells]) -> list[Floats]:
        chances = [np.zeros(1)]
        for index, cells in reversed(list(enumerate(by_hop))):
            chances.insert(0, self.dooms(index, cells, chances[0]) @ cells.chance)
        return chances

    def _reach(self) -> list[float]:
        """The share of the packets that get to each hop."""
        shares, mass = [], np.eye(1, self.budgets[0].most + 1, self.budgets[0].most)[0]
        for index, cells in enumerate(self.cells):
            shares.append(min(1.0, float(mass[1:].sum())))
            budget = np.arange(mass.size)[:, None]
            passes = (cells.needed <= budget) & ~np.isnan(cells.passage_ns)
            onward = self.next_budget(index, budget, cells.needed)
            mass = np.bincount(onward.ravel(), (mass[:, None] * cells.chance * passes).ravel())
        return shares

    def _require_stable(self) -> None:
        traffic = self._chain.traffic
        for hop, (cells, share) in enumerate(zip(self.cells, self._arriving, strict=True), 1):
            load = share * float(cells.busy_ns @ cells.chance) / traffic.interval_ns
            if load >= 1 and (
                traffic.kind == "poisson" or cells.busy_ns.max() > traffic.interval_ns
            ):
                raise refusal(
                    "traffic.interval",
                    f"hop {hop} is overloaded (offered load {load:.2f}), where nothing is rare; "
                    "leave out --rare",
                )

    def _goals(self) -> list[_Goal]:
        """The deadline first. The last is the shortest delay, which only sets the window."""
        chain, thetas, (along, down) = self._chain, self._thetas, self._logs
        only_last = np.where(np.arange(len(down)) == len(down) - 1, 0, -np.inf)[:, None]
        rungs = (chain.shortest_delay_ns + rung * max(chain.slack_ns, 0) for rung in (*_RUNGS, 0))
        goals = [
            _Goal(0, only_last + down - thetas * delay_ns, only_last - thetas * delay_ns)
            for delay_ns in (chain.deadline_ns, *rungs)
        ]
        if (capacity := chain.traffic.capacity) is not None:
            # The packet that many before must still be in service when the last one arrives.
            earliest_ns = np.cumsum([0, *(hop.passage_ns for hop in chain.hops[:-1])])
            leads = -np.outer(earliest_ns, thetas)
            goals.insert(
                1, _Goal(capacity + 1, along + capacity * self._log_gap(thetas) + leads, leads)
            )
        return goals

    def _log_gap(self, thetas: Floats) -> Floats:
        gap = thetas * self._chain.traffic.interval_ns
        return -np.log1p(gap) if self._chain.traffic.kind == "poisson" else -gap

    def _factors(self, by_hop: Sequence[Cells], thetas: Floats) -> Iterator[tuple[Floats, Floats]]:
        """By hop: ln of the factors along and down, by θ and case."""
        for cells, share in zip(by_hop, self._arriving, strict=True):
            with np.errstate(divide="ignore"):
                along = np.logaddexp(
                    np.log1p(-share), np.log(share) + np.outer(thetas, cells.busy_ns)
                )
            yield along, np.nan_to_num(np.outer(thetas, cells.passage_ns), nan=-np.inf)

    def _log_factors(self, by_hop: Sequence[Cells], thetas: Floats) -> tuple[Floats, Floats]:
        """Their means, by hop and θ."""
        means = [
            [np.logaddexp.reduce(factor + np.log(cells.chance), axis=1) for factor in factors]
            for cells, factors in zip(by_hop, self._factors(by_hop, thetas), strict=True)
        ]
        along, down = np.transpose(means, (1, 0, 2))
        return along + self._log_gap(thetas), down

    def _window(self, log_ends: Floats) -> tuple[int, Floats]:
        """How many predecessors can matter; and by goal and θ, ln of the bound on their paths."""
        totals, sums = np.full(log_ends[:, 0].shape, -np.inf), np.full(len(log_ends), -np.inf)
        forever = np.logaddexp.reduce(self._log_forever() + log_ends, axis=1).min(axis=1)
        for earlier, reach in zip(range(_LONGEST_WINDOW), _paths(*self._logs), strict=False):
            ended = np.logaddexp.reduce(reach + log_ends, axis=1)
            totals, bounds = np.logaddexp(totals, ended), np.minimum(ended.min(axis=1), 0)
            sums = np.logaddexp(sums, bounds)
            forgotten = bounds + math.log((earlier + 1) / _FORGOTTEN) < sums
            if earlier and (forgotten | (forever < _LOG_OUT_OF_REACH) | (sums == -np.inf)).all():
                return earlier, totals
        raise refusal(
            "traffic.interval",
            f"is so near saturation that a queue remembers over {_LONGEST_WINDOW:,} packets; "
            "leave out --rare",
        )

    def _log_forever(self) -> Floats:
        """By hop and θ, for paths of any length; vast where their sum diverges."""
        along, down = self._logs
        staying = -np.log(-np.expm1(np.minimum(along, -1e-300)))
        staying[along >= 0] = 1e200
        before = np.vstack([np.zeros_like(down[0]), down[:-1]])
        return np.asarray(np.cumsum(staying + before, axis=0))

    def _tilt(self, goal: _Goal, index: int) -> Tilt:
        theta = self._thetas[index : index + 1]
        factors = np.array([logs[:, index : index + 1] for logs in self._logs])
        along, down = zip(*self._factors(self.cells, theta), strict=True)
        reach = [
            row[:, 0] for _, row in zip(range(self.window + 1), _paths(*factors), strict=False)
        ]
        log_reach = np.logaddexp.accumulate(reach, axis=0)
        log_ends = log_reach[-1 - goal.skipped] + goal.log_ends[:, index]
        return Tilt(
            theta[0], [x[0] for x in along], [x[0] for x in down], log_reach, factors[0, :, 0],
            np.nan_to_num(factors[1, :, 0], neginf=0),
            goal.skipped, log_ends, goal.log_leads[:, index],
        )  # fmt: skip

    def _law_error(self, seed: int) -> float:
        """How far the bound on lateness, or the drops' chance, moves within the links' errors."""
        draw, found = np.random.default_rng(seed), []
        theta = np.array([max((tilt.theta for tilt in self.tilts[:2]), default=self._thetas[0])])
        for _ in range(_PERTURBATIONS):
            varied = []
            for cells in self.cells:
                factors = np.exp(cells.errors * draw.standard_normal(cells.errors.size))
                chance = cells.chance * factors[cells.needed - 1]
                varied.append(cells._replace(chance=chance / chance.sum()))
            drop = max(self._drop_chances(varied)[0][-1], 1e-300)
            found.append((math.log(drop), *self._log_factors(varied, theta)))
        drops, along, down = zip(*found, strict=True)
        steps = zip(range(self.window + 1), _paths(np.hstack(along), np.hstack(down)), strict=False)
        late = np.logaddexp.reduce([reach[-1] for _, reach in steps]) + np.hstack(down)[-1]
        return max(float(np.std(drops)), float(np.std(np.maximum(late, -1e3))))


def _paths(along: Floats, down: Floats) -> Iterator[Floats]:
    """For 0, 1, … steps along: by hop and θ, ln of the mean weight of the paths to that hop."""
    reach = np.vstack([np.zeros_like(down[0]), np.cumsum(down[:-1], axis=0)])
    while True:
        yield reach
        reach = reach + along
        for hop in range(1, len(reach)):
            reach[hop] = np.logaddexp(reach[hop], reach[hop - 1] + down[hop - 1])


aims_for = functools.lru_cache(maxsize=8)(Aims)
