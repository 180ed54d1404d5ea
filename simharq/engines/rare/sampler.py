"""Sends packets through the chain under the guide's mixture, and weighs them."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simharq.engines.rare.estimate import UNTILTED_SHARE, WeightedTally, weigh_fates
from simharq.engines.rare.guide import Guide
from simharq.engines.rare.tilt import Floats, Ints, Walk
from simharq.engines.rules import RETRY, after_failure, retry_ns
from simharq.engines.task import Task
from simharq.links.combining import decoder_noise
from simharq.links.fading import scatter
from simharq.links.feedback import faults
from simharq.links.philox import FEEDBACK, GAIN, PROPOSAL, uniforms
from simharq_analysis.log.fates import BUDGET, dropped

_LADDER_SHARE = 0.2
_BOOSTED_FAULT = 0.25
"""Half of the packets meet feedback faults at least this often, or a rare one would go unseen."""
guide_for = functools.lru_cache(maxsize=8)(Guide)


def simulate(task: Task, packets: range) -> WeightedTally:
    chain, q, seed = task.chain, task.q, task.seed
    guide = guide_for(chain, q, seed)
    sample = _Sample(guide, seed, packets)
    budget = np.full(len(packets), guide.budgets[0].most)
    for index in range(len(q)):
        budget = guide.next_budget(index, budget, sample.cross(index, budget))
    fates = np.where(sample.drop < 0, sample.drop, chain.shortest_delay_ns + sample.retries_ns)
    return weigh_fates(fates, sample.numbers, sample.log_weights(), guide.can_be_late)


class _Sample:
    """Each packet aims at one goal: none, a drop, or a delivery past one of the slacks."""

    def __init__(self, guide: Guide, seed: int, packets: range) -> None:
        self._guide, self._seed = guide, seed
        self.numbers = np.arange(packets.start, packets.stop)
        self.drop, self.retries_ns = np.zeros((2, len(packets)), np.int64)
        rungs, tails = len(guide.slacks_ns) - guide.can_be_late, 1 + guide.can_be_late
        ladder = [_LADDER_SHARE / rungs for _ in range(rungs)]
        each_tail = (1 - UNTILTED_SHARE - sum(ladder)) / tails
        self._shares = np.array([UNTILTED_SHARE, *[each_tail] * tails, *ladder])
        for_goal, for_faults = uniforms(seed, self.numbers, 0, 0, PROPOSAL)
        self._goal: Any = np.searchsorted(self._shares.cumsum()[:-1], for_goal)
        self._boosted = for_faults < 0.5
        self._goal_ratios = np.zeros((self._shares.size, len(packets)))
        self._fault_ratio = np.zeros(len(packets))

    def cross(self, index: int, budget: Ints) -> Ints:
        """Takes the packets still under way over one hop; returns the attempts each used."""
        self.drop[(self.drop == 0) & (budget == 0)] = dropped(index + 1, BUDGET)
        rows = np.flatnonzero(self.drop == 0)
        guide, goal = self._guide, self._goal[rows]
        aims = [guide.towards_drop(index, budget[rows])] + [
            guide.towards_late(index, budget[rows], slack_ns - self.retries_ns[rows])
            for slack_ns in guide.slacks_ns
        ]
        reached = np.exp(np.array(aims)[goal - 1, np.arange(rows.size)]).cumsum(axis=1)
        pick, for_window = uniforms(self._seed, self.numbers[rows], index + 1, 0, PROPOSAL)
        chosen = (reached < pick[:, None] * reached[:, -1:]).sum(axis=1) * (goal > 0)

        used = np.zeros_like(budget)
        tilts, windows, *_ = guide.pilots[index]
        walk = Walk(tilts, chosen, windows.draw(chosen * (goal > 1), for_window))
        used[rows], ratios, gain = self._attempts(index, rows, walk, budget[rows])
        with_windows = windows.mixed(ratios, gain)
        for number, shares in enumerate(aims, 1):
            mixture = shares + (ratios if number == 1 else with_windows)
            self._goal_ratios[number, rows] += _log_row_sums(mixture)
        return used

    def log_weights(self) -> Floats:
        """ln(true density / density of the whole mixture)."""
        goals = np.log(self._shares[:, None]) + self._goal_ratios
        faults_ratio = np.logaddexp(0, self._fault_ratio) - np.log(2)
        return np.asarray(-np.logaddexp.reduce(goals, axis=0) - faults_ratio)

    def _attempts(
        self, index: int, rows: Ints, walk: Walk, budget: Ints
    ) -> tuple[Ints, Floats, Floats]:
        """Each packet's attempts used, likelihood ratios under every tilt, and last gain."""
        tilts = self._guide.pilots[index].tilts
        trying, attempt, gain = np.arange(rows.size), 0, np.zeros(rows.size)
        used, ratios = np.zeros_like(rows), np.zeros((rows.size, tilts.constants.size))
        while trying.size:
            attempt += 1
            address = self._seed, self.numbers[rows[trying]], index + 1, attempt
            real, imaginary, _ = scatter(*uniforms(*address, GAIN))
            noise = decoder_noise(*address, tilts.combining) if tilts.decoder.noisy else None
            again = walk.attempt(real, imaginary, noise) < 0
            failed = trying[again]
            again[again] = self._retry(index, attempt, rows[failed], budget[failed] == attempt)
            used[trying], gain[trying] = attempt, walk.gain
            ratios[trying[~again]] = walk.log_ratios(~again)
            walk.keep(again)
            trying = trying[again]
        return used, ratios, gain

    def _retry(
        self, index: int, attempt: int, rows: Ints, was_last: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        hop = self._guide.hops[index]
        lost = misread = np.zeros(rows.size, dtype=bool)
        if hop.loss or hop.nack_to_ack:
            true = hop.loss, hop.nack_to_ack
            boosted = [max(chance, _BOOSTED_FAULT) if chance else 0.0 for chance in true]
            loss, misreading = np.where(self._boosted[rows, None], boosted, true).T
            draws = uniforms(self._seed, self.numbers[rows], index + 1, attempt, FEEDBACK)
            lost, misread = faults(*draws, loss, misreading)
            self._fault_ratio[rows] += np.log(
                _chance(lost, misread, *boosted) / _chance(lost, misread, *true)
            )
        reason = after_failure(hop, was_last, lost, misread)
        retries: NDArray[np.bool_] = reason == RETRY
        self.retries_ns[rows] += retry_ns(hop, lost)
        self.drop[rows] = np.where(retries, 0, dropped(index + 1, reason))
        return retries


def _log_row_sums(logs: Floats) -> Floats:
    """Several times faster than `np.logaddexp.reduce` on many short rows."""
    columns = logs.T.copy()
    peak = columns.max(axis=0)
    return np.asarray(peak + np.log(np.exp(np.maximum(columns - peak, -100)).sum(axis=0)))


def _chance(
    lost: NDArray[np.bool_], misread: NDArray[np.bool_], loss: float, misreading: float
) -> Floats:
    return np.where(lost, loss, (1 - loss) * np.where(misread, misreading, 1 - misreading))
