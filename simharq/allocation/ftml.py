"""The paper's Algorithm 2, Fold-To-Make-List, for fast fading."""

import math

import numpy as np

from simharq.allocation.candidates import listed_near, pick
from simharq.allocation.choice import Choice, most_per_hop
from simharq.scenario.chain import Chain
from simharq.theory.links.high_snr import log_coefficient


def ftml(chain: Chain) -> Choice:
    most = most_per_hop(chain)
    first, *others = (log_coefficient(hop) for hop in chain.hops)
    centres = [
        (own, *(_fold(log_b, _log_d(own, first), most) for log_b in others))
        for own in range(1, most + 1)
    ]
    nearest = min(centres, key=lambda q: abs(sum(q) - chain.q_sum))
    return pick(chain, listed_near(centres, chain.q_sum, "ftml"), nearest, "ftml")


def _log_d(attempts: int, log_b: float) -> float:
    """ln D(m), with D(m) = sqrt(m)·(m / (e·B))^m, which itself overflows a float."""
    return math.log(attempts) / 2 + attempts * (math.log(attempts) - 1 - log_b)


def _fold(log_b: float, log_target: float, most: int) -> int:
    """Halves the range towards the end whose D is nearer the target.

    D need not be monotone, so this can miss the nearest: it is the paper's heuristic.
    """

    def lower_is_farther(lower: int, upper: int) -> float:
        # |D1 − C| − |D2 − C| has the sign of (D1 − D2)·(D1 + D2 − 2C).
        one, other = _log_d(lower, log_b), _log_d(upper, log_b)
        return (one - other) * (float(np.logaddexp(one, other)) - math.log(2) - log_target)

    lower, upper = 1, most
    while upper - lower >= 2:
        middle = (lower + upper) // 2
        lower, upper = (middle, upper) if lower_is_farther(lower, upper) >= 0 else (lower, middle)
    return lower if lower_is_farther(lower, upper) <= 0 else upper
