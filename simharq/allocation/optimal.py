"""The exact least PDP, where nothing expires."""

from collections.abc import Sequence

import numpy as np

from simharq.allocation import listening
from simharq.allocation.choice import TIE, Budgets, Choice, laws_for_any_q
from simharq.allocation.climb import climb
from simharq.allocation.uniform import uniform
from simharq.scenario.chain import Chain
from simharq.strategies.fully_cumulative import FULLY_CUMULATIVE
from simharq.strategies.non_cumulative import NON_CUMULATIVE
from simharq.strategies.one_hop_listening import ONE_HOP_LISTENING
from simharq.theory.flow import cross, untimed
from simharq.theory.law import HopLaw
from simharq.theory.logmath import Floats, log, log_complement, log_sum

_TINY = -40


def least_pdp(chain: Chain) -> Choice:
    """Under a strategy without clusters."""
    if chain.strategy == FULLY_CUMULATIVE:
        # The paper's Theorems 4 and 8: on any channel, this q delivers whatever another one does.
        return Choice(front_loaded(chain), proven=True)
    laws = laws_for_any_q(chain)
    if chain.strategy == NON_CUMULATIVE:
        return Choice(_separable_optimum(chain, laws), proven=True)
    if listening.is_tractable(chain):
        return Choice(listening.fronts(laws, chain.q_sum)[0][chain.q_sum].best(), proven=True)
    timeless = untimed(laws)

    def log_pdp(q: Budgets) -> float:
        return cross(timeless, q, chain.strategy).log_pdp

    start = _separable_optimum(chain, laws)
    if chain.strategy.is_policy:
        start = min(start, front_loaded(chain), key=log_pdp)
    q, tried = climb(start, 0, log_pdp)
    limit = listening.LIMIT if chain.strategy == ONE_HOP_LISTENING else 'try "exhaustive"'
    return Choice(q, tried, caveat=f"q is not proven optimal: {limit}")


def front_loaded(chain: Chain) -> Budgets:
    return (chain.q_sum,) + (0,) * (len(chain.hops) - 1)


def log_hazards(law: HopLaw) -> Floats:
    """ln(−ln(1 − P)) by budget. Hazards add over hops, and the least sum is the least PDP."""
    return np.where(law.lost < _TINY, law.lost, log(-np.minimum(_log_passed(law), 0)))


def log_pdp_from(log_hazard: Floats) -> Floats:
    hazard = np.exp(np.minimum(log_hazard, 700))
    return np.where(log_hazard < _TINY, log_hazard, log_complement(-hazard))


def least_hazards(laws: Sequence[HopLaw], q_sum: int) -> tuple[Floats, np.ndarray]:
    """By first hop and attempts left: the least hazard from there on, and that hop's q in it."""
    hops = len(laws)
    best = np.full((hops + 1, q_sum + 1), np.inf)
    best[hops, 0] = -np.inf
    chosen = np.ones((hops, q_sum + 1), dtype=np.int64)
    # Every hop gets one attempt anyway; what is shared out is the rest.
    extra = np.arange(q_sum - hops + 1)
    passed_on = extra[:, None] - extra
    for index in reversed(range(hops)):
        fewest = hops - index
        later = np.append(best[index + 1, fewest - 1 + extra], np.inf)
        own, later = log_hazards(laws[index])[1 + extra], later[np.maximum(passed_on, -1)]
        # A sum lies within ln 2 of its larger term, so only few sums need to be worked out.
        total = np.maximum(own, later)
        close = (total <= total.min(axis=1, keepdims=True) + np.log(2)) & (total < np.inf)
        np.logaddexp(own, later, out=total, where=close)
        best[index, fewest + extra] = total.min(axis=1)
        chosen[index, fewest + extra] = 1 + total.argmin(axis=1)
    return best, chosen


def _separable_optimum(chain: Chain, laws: Sequence[HopLaw]) -> Budgets:
    best, chosen = least_hazards(laws, chain.q_sum)
    even = uniform(chain).q
    with np.errstate(over="ignore"):
        if_even = log_sum([log_hazards(law)[own] for law, own in zip(laws, even, strict=True)])
    if if_even <= best[0, chain.q_sum] + TIE:
        return even
    q: list[int] = []
    for row in chosen:
        q.append(int(row[chain.q_sum - sum(q)]))
    return tuple(q)


def _log_passed(law: HopLaw) -> Floats:
    return np.where(law.lost < law.passed, log_complement(law.lost), law.passed)
