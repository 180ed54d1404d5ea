"""The paper's Algorithm 1, for slow fading: round the real-valued solution up, then list."""

import math

import numpy as np
from scipy.special import softmax

from simharq.allocation.candidates import listed_near, pick
from simharq.allocation.choice import Choice
from simharq.scenario.chain import Chain
from simharq.theory.links.high_snr import log_coefficient


def real_solution(chain: Chain) -> tuple[float, ...]:
    """Proposition 1: budgets in proportion to sqrt(K), which solves its linear system."""
    shares = softmax([log_coefficient(hop) / 2 for hop in chain.hops])
    return tuple((chain.q_sum * shares).tolist())


def list_algorithm(chain: Chain, prune: bool = True) -> Choice:
    # The margin keeps a budget that is whole, but for rounding error, from being rounded up.
    centre = tuple(max(1, math.ceil(own - 1e-9)) for own in real_solution(chain))
    listed = listed_near([centre], chain.q_sum, "list")
    if prune and listed:
        # Theorem 2. K falls as los rises, and unlike los it also ranks hops of different SNR.
        weakness, vectors = np.array([log_coefficient(hop) for hop in chain.hops]), np.array(listed)
        sound = np.ones(len(listed), dtype=bool)
        for hop, level in enumerate(weakness):
            sound &= (vectors[:, weakness < level] <= vectors[:, [hop]]).all(axis=1)
        listed = [q for q, keep in zip(listed, sound, strict=True) if keep]
    return pick(chain, listed, centre, "list")
