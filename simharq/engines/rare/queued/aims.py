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
_PERTURBATIONS, _THETAS = 24, 500
_LOG_FAR_BELOW = -45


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


class _Grid(NamedTuple):
    """The tilts to choose from. A ceiling caps the times that count.

    One very rare, very long visit holds θ down, and would leave common ways of being late unseen.
    """

    thetas: Floats
    ceilings_ns: Floats

    def at(self, place: int) -> "_Grid":
        return _Grid(self.thetas[place : place + 1], self.ceilings_ns[place : place + 1])

    def exponents(self, times_ns: Floats, extra_ns: int = 0) -> Floats:
        return self.thetas[:, None] * np.minimum(times_ns, self.ceilings_ns[:, None] + extra_ns)


class Aims:
    def __init__(self, chain: Chain, q: tuple[int, ...], seed: int) -> None:
        self._chain, self.budgets = chain, budget_tables(chain.strategy, q)
        self.cells = [
            cells_of(chain, number, max(table.most, 1), seed)
            for number, table in enumerate(self.budgets, 1)
        ]
        self.drop_chances = self._drop_chances(self.cells)
        """By hop and budget, from there on."""
        self._arriving = self._reach()
        self._require_stable()
        ceilings, quickest_ns = self._ceilings_ns(), min(hop.attempt_ns for hop in chain.hops)
        thetas = np.geomspace(1e-5 / ceilings[0], 100 / quickest_ns, _THETAS)
        self._grid = _Grid(np.tile(thetas, len(ceilings)), np.repeat(ceilings, _THETAS))
        self._logs = self._log_factors(self.cells, self._grid)
        goals = self._goals()
        earlier, bounds = self._window(np.array([goal.log_ends for goal in goals]))
        # Expiry lets a packet be late only within a bundle.
        spared = chain.expiry and all(hop.repetitions == 1 for hop in chain.hops)
        self.can_be_late = bool(bounds[0, 0].min() > -600 or self._late_by_slots()) and not spared
        chosen = [
            (goal, place, 4 if number == 0 or goal.skipped else 1)
            for number, goal in enumerate(goals[:-1])
            for place in _worth_trying(bounds[number], several=number == 0 or goal.skipped > 0)
        ]
        self.window = earlier + max((goal.skipped for goal, _, _ in chosen), default=0)
        self.tilts = [self._tilt(goal, place) for goal, place, _ in chosen]
        self.emphasis = [emphasis for _, _, emphasis in chosen]
        self._main = self._grid.at(chosen[0][1] if chosen else 0)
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
        if not traffic.interval_ns:
            return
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

    def _ceilings_ns(self) -> list[float]:
        """From the longest visit down, each at most a third of the one before."""
        times = np.unique(np.concatenate([cells.busy_ns for cells in self.cells]))
        ceilings = [float(times[-1])]
        while (lower := times[times <= max(ceilings[-1] / 3, times[0])][-1]) < ceilings[-1]:
            ceilings.append(float(lower))
        return ceilings

    def _late_by_slots(self) -> bool:
        """The cases know only some of the waits for a slot."""
        chain = self._chain
        longest_ns = sum(np.nanmax(np.append(cells.passage_ns, 0)) for cells in self.cells)
        known = chain.has_even_retries and len({hop.step_ns(1) for hop in chain.hops}) == 1
        unknown_ns = chain.frame_ns * (1 if known else chain.q_sum + len(chain.hops))
        return bool(chain.frame_ns and longest_ns + unknown_ns > chain.deadline_ns)

    def _first_wait_ns(self) -> float:
        """For a slot: what a typical packet of this traffic has."""
        chain, slots = self._chain, self._chain.hops[0].slots
        if slots is None:
            return 0
        if chain.traffic.kind == "poisson" or chain.traffic.interval_ns % slots.frame_ns:
            return slots.share_ns(1) / 2
        return slots.next_start(chain.traffic.offset_ns) - chain.traffic.offset_ns

    def _goals(self) -> list[_Goal]:
        """The deadline first. The last is the shortest delay, which only sets the window."""
        chain, thetas, (along, down) = self._chain, self._grid.thetas, self._logs
        only_last = np.where(np.arange(len(down)) == len(down) - 1, 0, -np.inf)[:, None]
        rungs = (chain.shortest_delay_ns + rung * max(chain.slack_ns, 0) for rung in (*_RUNGS, 0))
        goals = [
            _Goal(0, only_last + down - thetas * delay_ns, only_last - thetas * delay_ns)
            for delay_ns in (chain.deadline_ns - self._first_wait_ns(), *rungs)
        ]
        if (capacity := chain.traffic.capacity) is not None and chain.traffic.interval_ns:
            # The packet that many before must still be in service when the last one arrives.
            earliest_ns = np.cumsum([0, *(hop.passage_ns for hop in chain.hops[:-1])])
            leads = -np.outer(earliest_ns, thetas)
            goals.insert(
                1, _Goal(capacity + 1, along + capacity * self._log_gap(thetas) + leads, leads)
            )
        return goals

    def _log_gap(self, thetas: Floats) -> Floats:
        gap = thetas * (self._chain.traffic.interval_ns or 1e100)  # A lone packet meets no other.
        return -np.log1p(gap) if self._chain.traffic.kind == "poisson" else -gap

    def _factors(self, by_hop: Sequence[Cells], grid: _Grid) -> Iterator[tuple[Floats, Floats]]:
        """By hop: ln of the factors along and down, by tilt and case."""
        for hop, cells, share in zip(self._chain.hops, by_hop, self._arriving, strict=True):
            with np.errstate(divide="ignore"):
                along = np.logaddexp(
                    np.log1p(-share), np.log(share) + grid.exponents(cells.busy_ns)
                )
            yield (
                along,
                np.nan_to_num(grid.exponents(cells.passage_ns, hop.passage_ns), nan=-np.inf),
            )

    def _log_factors(self, by_hop: Sequence[Cells], grid: _Grid) -> tuple[Floats, Floats]:
        """Their means, by hop and tilt."""
        means = [
            [np.logaddexp.reduce(factor + np.log(cells.chance), axis=1) for factor in factors]
            for cells, factors in zip(by_hop, self._factors(by_hop, grid), strict=True)
        ]
        along, down = np.transpose(means, (1, 0, 2))
        return along + self._log_gap(grid.thetas), down

    def _window(self, log_ends: Floats) -> tuple[int, Floats]:
        """How many predecessors can matter; and by goal, ceiling and θ, ln of the paths' bound."""

        def by_ceiling(reach: Floats) -> Floats:
            summed: Floats = np.logaddexp.reduce(reach + log_ends, axis=1)
            return summed.reshape(len(log_ends), -1, _THETAS)

        forever = by_ceiling(self._log_forever()).min(axis=2)
        remote = forever < np.maximum(
            _LOG_OUT_OF_REACH, np.minimum(forever[:, :1], 0) + _LOG_FAR_BELOW
        )
        totals, sums = np.full((*forever.shape, _THETAS), -np.inf), np.full(forever.shape, -np.inf)
        for earlier, reach in zip(range(_LONGEST_WINDOW), _paths(*self._logs), strict=False):
            ended = by_ceiling(reach)
            totals, bounds = np.logaddexp(totals, ended), np.minimum(ended.min(axis=2), 0)
            sums = np.logaddexp(sums, bounds)
            forgotten = (bounds + math.log((earlier + 1) / _FORGOTTEN) < sums) | remote
            if (
                earlier and (forgotten | (sums == -np.inf)).all()
            ) or not self._chain.traffic.interval_ns:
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
        grid = self._grid.at(index)
        factors = np.array([logs[:, index : index + 1] for logs in self._logs])
        along, down = zip(*self._factors(self.cells, grid), strict=True)
        reach = [
            row[:, 0] for _, row in zip(range(self.window + 1), _paths(*factors), strict=False)
        ]
        log_reach = np.logaddexp.accumulate(reach, axis=0)
        log_ends = log_reach[-1 - goal.skipped] + goal.log_ends[:, index]
        return Tilt(
            grid.thetas[0], [x[0] for x in along], [x[0] for x in down], log_reach,
            factors[0, :, 0], np.nan_to_num(factors[1, :, 0], neginf=0),
            goal.skipped, log_ends, goal.log_leads[:, index],
        )  # fmt: skip

    def _law_error(self, seed: int) -> float:
        """How far the bound on lateness, or the drops' chance, moves within the links' errors."""
        draw, found = np.random.default_rng(seed), []
        for _ in range(_PERTURBATIONS):
            varied = []
            for cells in self.cells:
                factors = np.exp(cells.errors * draw.standard_normal(cells.errors.size))
                chance = cells.chance * factors[cells.needed - 1]
                varied.append(cells._replace(chance=chance / chance.sum()))
            drop = max(self._drop_chances(varied)[0][-1], 1e-300)
            found.append((math.log(drop), *self._log_factors(varied, self._main)))
        drops, along, down = zip(*found, strict=True)
        steps = zip(range(self.window + 1), _paths(np.hstack(along), np.hstack(down)), strict=False)
        late = np.logaddexp.reduce([reach[-1] for _, reach in steps]) + np.hstack(down)[-1]
        return max(float(np.std(drops)), float(np.std(np.maximum(late, -1e3))))


def _worth_trying(bounds: Floats, several: bool) -> Iterator[int]:
    """From bounds by ceiling and θ: the places of the best tilts, while they differ."""
    floor = max(_LOG_OUT_OF_REACH, min(bounds[0].min(), 0) + _LOG_FAR_BELOW)
    last = 0
    for number, row in enumerate(bounds if several else bounds[:1]):
        if row.min() > floor and row.argmin() > last:
            yield number * _THETAS + int(row.argmin())
            last = int(row.argmin()) + _THETAS // 100


def _paths(along: Floats, down: Floats) -> Iterator[Floats]:
    """For 0, 1, … steps along: by hop and θ, ln of the mean weight of the paths to that hop."""
    reach = np.vstack([np.zeros_like(down[0]), np.cumsum(down[:-1], axis=0)])
    while True:
        yield reach
        reach = reach + along
        for hop in range(1, len(reach)):
            reach[hop] = np.logaddexp(reach[hop], reach[hop - 1] + down[hop - 1])


aims_for = functools.lru_cache(maxsize=8)(Aims)
