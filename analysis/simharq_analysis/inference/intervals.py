"""Confidence intervals: 95%, unless another tail is given.

Where a total may rest on a few clusters, its upper end allows for one cluster more than was seen,
as Fay and Feuer (1997) do for weighted counts. With clusters of one, that is Clopper and Pearson's
interval.
"""

import math
from typing import Any

import numpy as np
from scipy import special

Interval = tuple[float, float]

TAIL = 0.025
Z = float(special.ndtri(1 - TAIL))


def proportion(hits: float, trials: float, tail: float = TAIL) -> Interval:
    """Clopper and Pearson's exact interval, which stays honest at zero hits."""
    low, high = clustered_proportions(hits, trials, 1, 1, tail)
    return float(low), float(high)


def clustered_proportions(
    hits: Any, trials: float, inflation: Any, cluster: float, tail: float = TAIL
) -> tuple[Any, Any]:
    """Of numbers or arrays. The hits vary ``inflation`` times as much as independent ones."""
    misses = trials - hits

    def with_one_more(count: Any, others: Any) -> tuple[Any, Any]:
        """The parameters of a beta distribution. It is the rarer outcome that has clusters."""
        size = np.where(count <= others, np.maximum(cluster, inflation), inflation)
        weight = (count * inflation + size**2) / (count + size)
        return (count + size) / weight, others / weight

    low = special.betaincinv(*with_one_more(misses, hits)[::-1], tail)
    high = special.betainccinv(*with_one_more(hits, misses), tail)
    return np.where(hits > 0, low, 0), np.where(misses > 0, high, 1)


def student(freedom: float, tail: float = TAIL) -> float:
    return float(-special.stdtrit(freedom, tail))


def reach(variance: float, freedom: float, cluster: float = 0, tail: float = TAIL) -> float:
    """How far a total may be from its mean, on the side where a cluster may be missing."""
    normal = student(math.inf, tail)
    # With no variance this is a Poisson count's bound at zero, in clusters.
    skew = -math.log(tail) - normal
    return skew * cluster + math.hypot(student(freedom, tail) * variance**0.5, normal * cluster)
