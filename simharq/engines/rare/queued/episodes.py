"""Draws windows of packets under the mixture of aims, and weighs the last packet of each."""

import math
from dataclasses import replace

import numpy as np

from simharq.engines.compiled.stages import fates_given
from simharq.engines.rare.estimate import UNTILTED_SHARE, WeightedTally, weigh_fates
from simharq.engines.rare.queued.aims import Aims, Tilt, aims_for
from simharq.engines.rare.tilt import Floats, Ints
from simharq.engines.task import Task

_CELLS_AT_ONCE, _MOST_AT_ONCE = 2_000_000, 1000
_UNTILTED, _DROP, _FIRST_TILT = range(3)
_OFF, _ALONG, _DOWN = range(3)


def simulate(task: Task, packets: range) -> WeightedTally:
    aims = aims_for(task.chain, task.q, task.seed)
    # Groups are drawn whole, each from its own stream, so it does not matter how a run is cut.
    size = min(max(_CELLS_AT_ONCE // ((aims.window + 1) * len(task.q)), 10), _MOST_AT_ONCE)
    size = max(n for n in (10, 20, 50, 100, 200, 500, 1000) if n <= size)
    groups = range(packets.start // size, (packets.stop - 1) // size + 1)
    drawn = (_Episodes(task, aims, group, size).weighed() for group in groups)
    wanted = slice(packets.start % size, packets.start % size + len(packets))
    fates, log_weights = (np.concatenate(parts)[wanted] for parts in zip(*drawn, strict=True))
    tally = weigh_fates(
        fates, np.arange(packets.start, packets.stop), log_weights, aims.can_be_late
    )
    return replace(tally, law_error=aims.law_error)


class _Episodes:
    """Arrays are by hop, by packet of the window, and by episode."""

    def __init__(self, task: Task, aims: Aims, group: int, size: int) -> None:
        self._task, self._aims, self._first = task, aims, group * size * (aims.window + 1)
        self._draw = np.random.default_rng([task.seed, group, 0])
        self._shares = self._mixture()
        self._aim = np.searchsorted(self._shares.cumsum()[:-1], self._draw.random(size), "right")
        shape = (len(task.q), aims.window + 1, size)
        self._uniforms = self._draw.random(shape)
        self._cases = np.array(
            [
                _pick(cells.chance, row)
                for cells, row in zip(aims.cells, self._uniforms, strict=True)
            ]
        )
        self._gaps_ns = np.full(shape[1:], float(task.chain.traffic.interval_ns))
        self._poisson = task.chain.traffic.kind == "poisson"
        if self._poisson:
            self._gaps_ns *= self._draw.standard_exponential(shape[1:])
        self._aim_at_a_drop(np.flatnonzero(self._aim == _DROP))
        for number, tilt in enumerate(aims.tilts, _FIRST_TILT):
            self._tilt_a_path(tilt, np.flatnonzero(self._aim == number))

    def weighed(self) -> tuple[Ints, Floats]:
        """Each last packet's fate, and ln(true density / density of the mixture)."""
        aims, chain = self._aims, self._task.chain
        with np.errstate(divide="ignore"):
            ratios = [np.zeros(self._aim.size), np.log(self._drop_ratios()), *self._path_ratios()]
            log_weights = -np.logaddexp.reduce(np.log(self._shares)[:, None] + ratios, axis=0)
        times = np.rint(self._gaps_ns.cumsum(axis=0)).astype(np.int64)
        # Each episode starts when the one before is surely over.
        lasting = times[-1] + (aims.window + 1) * chain.spacing_ns
        if frame_ns := chain.frame_ns:
            lasting, times = (lasting // frame_ns + 2) * frame_ns, times + self._phases_ns()
        born = (times + (lasting.cumsum() - lasting)).T.ravel()
        by_hop = [cases.T.ravel() for cases in self._cases]
        given = [
            (c.needed[cases], c.answers[cases]) for c, cases in zip(aims.cells, by_hop, strict=True)
        ]
        fates = fates_given(self._task, self._first, born, given)
        return fates[aims.window :: aims.window + 1].copy(), log_weights

    def _phases_ns(self) -> Ints:
        """Where in the frame each episode starts: anywhere that the traffic's packets do."""
        chain = self._task.chain
        step_ns = 1 if self._poisson else math.gcd(chain.traffic.interval_ns, chain.frame_ns)
        steps = self._draw.integers(chain.frame_ns // step_ns, size=self._aim.size)
        return (chain.traffic.offset_ns + steps * step_ns) % chain.frame_ns

    def _mixture(self) -> Floats:
        aims = self._aims
        shares = np.array([0, 2.0 * (aims.drop_chances[0][-1] > 0), *aims.emphasis])
        shares *= (1 - UNTILTED_SHARE) / max(shares.sum(), 1)
        shares[_UNTILTED] = 1 - shares.sum()
        return shares

    def _aim_at_a_drop(self, episodes: Ints) -> None:
        """Draws the last packet's cases given that it is dropped, as far as those tell."""
        aims = self._aims
        budget = np.full(episodes.size, aims.budgets[0].most)
        for index, cells in enumerate(aims.cells):
            reached = (
                aims.dooms(index, cells, aims.drop_chances[index + 1]) * cells.chance
            ).cumsum(axis=1)[budget]
            uniforms = self._uniforms[index, -1, episodes]
            cases = (reached <= uniforms[:, None] * reached[:, -1:]).sum(axis=1)
            self._cases[index, -1, episodes] = cases
            passes = (cells.needed[cases] <= budget) & ~np.isnan(cells.passage_ns[cases])
            episodes, budget = (
                episodes[passes],
                aims.next_budget(index, budget, cells.needed[cases])[passes],
            )

    def _drop_ratios(self) -> Floats:
        aims, dropped = self._aims, np.zeros(self._aim.size, bool)
        budget = np.full(dropped.size, aims.budgets[0].most)
        for index, (cells, cases) in enumerate(zip(aims.cells, self._cases[:, -1], strict=True)):
            dropped |= (cells.needed[cases] > budget) | np.isnan(cells.passage_ns[cases])
            budget = aims.next_budget(index, budget, cells.needed[cases])
        return np.asarray(dropped / max(aims.drop_chances[0][-1], 1e-300))

    def _tilt_a_path(self, tilt: Tilt, episodes: Ints) -> None:
        steps = self._path(tilt, episodes.size)
        for hop, cells in enumerate(self._aims.cells):
            for step, logs in ((_ALONG, tilt.along[hop]), (_DOWN, tilt.down[hop])):
                packet, which = np.nonzero(steps[hop] == step)
                place = hop, packet, episodes[which]
                if packet.size:
                    chance = cells.chance * np.exp(logs - logs.max())
                    self._cases[place] = _pick(chance, self._uniforms[place])
        if self._poisson:
            hurried = (steps == _ALONG).any(axis=0)
            hurried[-1 - tilt.skipped : -1] = True
            packet, which = np.nonzero(hurried)
            self._gaps_ns[packet + 1, episodes[which]] /= (
                1 + tilt.theta * self._task.chain.traffic.interval_ns
            )

    def _path(self, tilt: Tilt, size: int) -> Ints:
        """How a path leaves each cell. It is drawn backwards from its end."""
        steps = np.zeros((*self._cases.shape[:2], size), np.int8)
        going, packet = np.arange(size), np.full(size, self._aims.window - tilt.skipped)
        hop = _pick(np.exp(tilt.log_ends - tilt.log_ends.max()), self._draw.random(size))
        steps[hop, packet, going] = _ALONG if tilt.skipped else _DOWN
        while going.size:
            before = np.where(
                packet > 0, tilt.log_reach[packet - 1, hop] + tilt.log_along[hop], -np.inf
            )
            waited = self._draw.random(going.size) < np.exp(before - tilt.log_reach[packet, hop])
            goes_on = waited | (hop > 0)
            going, waited = going[goes_on], waited[goes_on]
            hop, packet = hop[goes_on] - ~waited, packet[goes_on] - waited
            steps[hop, packet, going] = np.where(waited, _ALONG, _DOWN)
        return steps.astype(np.int64)

    def _path_ratios(self) -> Floats:
        """By tilt and episode: ln of the summed weights of all paths, over their mean."""
        tilts = self._aims.tilts
        if not tilts:
            return np.zeros((0, self._aim.size))
        thetas = np.array([tilt.theta for tilt in tilts], np.float64)[:, None]
        # Steps down are scaled by their means, and a step along has its gap, so nothing overflows.
        scales = np.array([tilt.scales for tilt in tilts]).T[..., None]
        gap = thetas * self._task.chain.traffic.interval_ns * (not self._poisson)
        hops = range(len(self._cases))
        along = [_capped(np.array([tilt.along[hop] for tilt in tilts]) - gap) for hop in hops]
        down = [_capped(np.array([tilt.down[hop] for tilt in tilts]) - scales[hop]) for hop in hops]
        waiting = np.zeros((len(hops), len(tilts), self._aim.size))
        ratios = np.zeros(waiting.shape[1:])
        for packet in range(self._aims.window + 1):
            if self._poisson:
                waiting *= np.exp(-thetas * self._gaps_ns[packet])
            arriving: Floats = np.ones(waiting.shape[1:])
            for hop in hops:
                here, cases = np.minimum(waiting[hop] + arriving, 1e150), self._cases[hop, packet]
                waiting[hop], arriving = (
                    here * along[hop].take(cases, 1),
                    here * down[hop].take(cases, 1),
                )
            for index, tilt in enumerate(tilts):
                if packet == self._aims.window - tilt.skipped:
                    ends = waiting[:, index] if tilt.skipped else arriving[index]
                    ratios[index] = self._log_ratio(tilt, ends)
        return ratios

    def _log_ratio(self, tilt: Tilt, ends: Floats) -> Floats:
        """From the scaled weights of the paths that end on each hop, or in the delivery."""
        scales = np.cumsum(tilt.scales) - tilt.scales * bool(tilt.skipped)
        total = np.logaddexp.reduce(np.log(ends) + (scales + tilt.log_leads)[:, None], axis=0)
        if tilt.skipped:  # A periodic gap was taken with the last step.
            total -= tilt.theta * self._gaps_ns[-tilt.skipped :][int(not self._poisson) :].sum(
                axis=0
            )
        return np.asarray(total - np.logaddexp.reduce(tilt.log_ends))


def _pick(chance: Floats, uniforms: Floats) -> Ints:
    reached = chance.cumsum()
    return np.asarray(np.searchsorted(reached[:-1], uniforms * reached[-1], "right"))


def _capped(logs: Floats) -> Floats:
    return np.asarray(np.exp(np.minimum(logs, 340)))
