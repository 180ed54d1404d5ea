"""Confidence intervals: 95%, unless another tail is given.

Where a total may rest on a few clusters, its upper end allows for one cluster more than was seen,
as Fay and Feuer (1997) do for weighted counts. With clusters of one, that is Clopper and Pearson's
interval.
"""

import math

from scipy import special

Interval = tuple[float, float]

TAIL = 0.025
Z = float(special.ndtri(1 - TAIL))


def proportion(hits: float, trials: float, tail: float = TAIL) -> Interval:
    """Clopper and Pearson's exact interval, which stays honest at zero hits."""
    misses = trials - hits
    low = special.betaincinv(hits, misses + 1, tail) if hits > 0 else 0
    high = special.betainccinv(hits + 1, misses, tail) if misses > 0 else 1
    return float(low), float(high)


def clustered_proportion(
    hits: float, trials: float, inflation: float, cluster: float, tail: float = TAIL
) -> Interval:
    """The hits vary ``inflation`` times as much as independent ones."""
    if hits > trials / 2:
        low, high = clustered_proportion(trials - hits, trials, inflation, cluster, tail)
        return 1 - high, 1 - low
    low, _ = proportion(hits / inflation, trials / inflation, tail)
    more = hits + cluster
    weight = (hits * inflation + cluster**2) / more
    high = float(special.betainccinv(more / weight, (trials - hits) / weight, tail))
    return low, max(high, proportion(hits / inflation, trials / inflation, tail)[1])


def student(freedom: float, tail: float = TAIL) -> float:
    return float(-special.stdtrit(freedom, tail))


def reach(variance: float, freedom: float, cluster: float = 0, tail: float = TAIL) -> float:
    """How far a total may be from its mean, on the side where a cluster may be missing."""
    normal = student(math.inf, tail)
    # With no variance this is a Poisson count's bound at zero, in clusters.
    skew = -math.log(tail) - normal
    return skew * cluster + math.hypot(student(freedom, tail) * variance**0.5, normal * cluster)
