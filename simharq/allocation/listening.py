"""The least PDP under one-hop listening, by dynamic programming over Pareto fronts.

A hop hands on q − n if it used n < q attempts and else nothing, whatever it inherited. So given
its q, the hops after it matter through just two numbers: the chance of a drop after an early
success, and that after a later one. Only suffixes that are not beaten in both need to be kept.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simharq.allocation.choice import Budgets
from simharq.scenario.chain import Chain
from simharq.strategies.one_hop_listening import ONE_HOP_LISTENING
from simharq.theory.law import HopLaw
from simharq.theory.logmath import Floats, log_sum

_LARGEST = 150_000
LIMIT = f"one-hop listening is solved exactly while hops × q_sum² is at most {_LARGEST:,}"


class Front(NamedTuple):
    suffixes: list[Budgets]
    log_pdp: Floats
    """From here to the destination, by suffix and by the attempts inherited."""

    def best(self) -> Budgets:
        """The best suffix for a node that inherits nothing, and so needs an attempt of its own."""
        order = np.argsort(self.log_pdp[:, 0], kind="stable").tolist()
        ranked: list[Budgets] = [self.suffixes[index] for index in order]
        return next(q for q in ranked if q[0])


def is_tractable(chain: Chain) -> bool:
    return chain.strategy == ONE_HOP_LISTENING and len(chain.hops) * chain.q_sum**2 <= _LARGEST


def fronts(laws: Sequence[HopLaw], q_sum: int) -> list[dict[int, Front]]:
    """By first hop and attempts left, the suffixes that may be part of an optimum."""
    layers = [{0: Front([()], np.full((1, q_sum + 1), -np.inf))}]
    for index in reversed(range(len(laws))):
        lefts = range(q_sum + 1) if index else [q_sum]
        layers.insert(
            0, {left: _front(laws[index], layers[0], left, q_sum - left) for left in lefts}
        )
    return layers


def _front(law: HopLaw, later: dict[int, Front], left: int, most_inherited: int) -> Front:
    suffixes, rows = [], []
    for own in (own for own in range(left + 1) if left - own in later):
        tails, ahead = later[left - own]
        early = np.arange(1, own)
        after_early = log_sum(law.decoded_at[early] + ahead[:, own - early], axis=1)
        kept = _unbeaten(after_early, ahead[:, 0])
        budgets = slice(own, own + most_inherited + 1)
        after_later = np.logaddexp.accumulate(law.decoded_at[budgets]) + ahead[kept, :1]
        rows.append(
            np.logaddexp(np.logaddexp(law.lost[budgets], after_early[kept, None]), after_later)
        )
        suffixes += [(own, *tails[index]) for index in kept]
    return Front(suffixes, np.concatenate(rows))


def _unbeaten(first: Floats, second: Floats) -> np.ndarray:
    order = np.lexsort((second, first))
    best_so_far = np.minimum.accumulate(second[order])
    return np.compress(np.append(True, best_so_far[1:] < best_so_far[:-1]), order)
