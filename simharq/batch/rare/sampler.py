"""Sends packets through the chain under the guide's mixture, and weighs them."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simharq.batch.rare.estimate import UNTILTED_SHARE, WeightedTally, weigh_fates
from simharq.batch.rare.guide import Guide
from simharq.batch.rare.tilt import Floats, Ints, Walk
from simharq.batch.rules import RETRY, after_failure, inherited, retry_ns
from simharq.channel.decoding import decoder_noise
from simharq.channel.fading import scatter
from simharq.channel.feedback import faults
from simharq.channel.philox import FEEDBACK, GAIN, PROPOSAL, uniforms
from simharq.scenario.chain import Chain
from simharq_analysis.fates import BUDGET, dropped

_BOOSTED_FAULT = 0.25
"""Half of the packets meet feedback faults at least this often, or a rare one would go unseen."""
guide_for = functools.lru_cache(maxsize=8)(Guide)


def simulate(chain: Chain, q: tuple[int, ...], seed: int, packets: range) -> WeightedTally:
    guide = guide_for(chain, q, seed)
    sample = _Sample(guide, seed, packets)
    spare = np.zeros(len(packets), np.int64)
    for index, own in enumerate(q):
        budget = own + spare
        spare = inherited(guide.strategy, own, budget, sample.cross(index, budget))
    fates = np.where(sample.drop < 0, sample.drop, chain.shortest_delay_ns + sample.retries_ns)
    return weigh_fates(fates, sample.numbers, sample.log_weights(), guide.can_be_late)


class _Sample:
    """Each packet aims at one of three goals: none, a drop, or a late delivery."""

    def __init__(self, guide: Guide, seed: int, packets: range) -> None:
        self._guide, self._seed = guide, seed
        self.numbers = np.arange(packets.start, packets.stop)
        self.drop, self.retries_ns = np.zeros((2, len(packets)), np.int64)
        late_share = (1 - UNTILTED_SHARE) / 2 * guide.can_be_late
        self._shares = np.array([UNTILTED_SHARE, 1 - UNTILTED_SHARE - late_share, late_share])
        for_goal, for_faults = uniforms(seed, self.numbers, 0, 0, PROPOSAL)
        self._goal: Any = np.searchsorted(self._shares.cumsum()[: 1 + guide.can_be_late], for_goal)
        self._boosted = for_faults < 0.5
        self._goal_ratios, self._fault_ratio = np.zeros((3, len(packets))), np.zeros(len(packets))

    def cross(self, index: int, budget: Ints) -> Ints:
        """Takes the packets still under way over one hop; returns the attempts each used."""
        self.drop[(self.drop == 0) & (budget == 0)] = dropped(index + 1, BUDGET)
        rows = np.flatnonzero(self.drop == 0)
        to_drop = self._guide.towards_drop(index, budget[rows])
        to_be_late = self._guide.towards_late(index, budget[rows], self.retries_ns[rows])
        reached = np.exp(np.where(self._goal[rows, None] == 1, to_drop, to_be_late)).cumsum(axis=1)
        pick, for_window = uniforms(self._seed, self.numbers[rows], index + 1, 0, PROPOSAL)
        chosen = (reached < pick[:, None] * reached[:, -1:]).sum(axis=1) * (self._goal[rows] > 0)

        used = np.zeros_like(budget)
        tilts, windows, *_ = self._guide.pilots[index]
        walk = Walk(tilts, chosen, windows.draw(chosen * (self._goal[rows] == 2), for_window))
        used[rows], ratios, gain = self._attempts(index, rows, walk, budget[rows])
        self._goal_ratios[1, rows] += np.logaddexp.reduce(to_drop + ratios, axis=1)
        late_ratios = to_be_late + windows.mixed(ratios, gain)
        self._goal_ratios[2, rows] += np.logaddexp.reduce(late_ratios, axis=1)
        return used

    def log_weights(self) -> Floats:
        """ln(true density / density of the whole mixture)."""
        possible = self._shares > 0
        goals = np.log(self._shares[possible, None]) + self._goal_ratios[possible]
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
            noise = decoder_noise(*address, tilts.combining) if tilts.blocklength else None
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
        if hop["loss"] or hop["nack_to_ack"]:
            true = float(hop["loss"]), float(hop["nack_to_ack"])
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


def _chance(
    lost: NDArray[np.bool_], misread: NDArray[np.bool_], loss: float, misreading: float
) -> Floats:
    return np.where(lost, loss, (1 - loss) * np.where(misread, misreading, 1 - misreading))
