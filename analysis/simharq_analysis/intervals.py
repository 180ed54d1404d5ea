"""95% confidence intervals."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

Interval = tuple[float, float]
TAIL = 0.025
Z = float(special.ndtri(1 - TAIL))
BATCHES = 20


def proportion(hits: float, trials: float) -> Interval:
    """Clopper and Pearson's exact interval, which stays honest at zero hits."""
    misses = trials - hits
    low = special.betaincinv(hits, misses + 1, TAIL) if hits > 0 else 0
    high = special.betainccinv(hits + 1, misses, TAIL) if misses > 0 else 1
    return float(low), float(high)


def student(samples: int) -> float:
    return float(special.stdtrit(samples - 1, 1 - TAIL))


def inflation(sequence: NDArray[np.generic]) -> float | None:
    """By batch means, how many packets in sequence are worth one independent packet.

    None if the sequence never varies and so cannot tell.
    """
    values = sequence.astype(np.float64)
    if values.size < 2 or values.min() == values.max():
        return None
    batches = np.array_split(values, min(BATCHES, values.size))
    between = np.var([batch.mean() for batch in batches], ddof=1) / len(batches)
    independent = values.var(ddof=1) / values.size
    few_batches = (student(len(batches)) / student(values.size)) ** 2
    return max(1.0, float(between / independent) * few_batches)


def mean(centre: float, variance: float, samples: int) -> Interval | None:
    """Student's interval, from the variance of the samples about their own mean."""
    if samples < 2:
        return None
    half_width = student(samples) * math.sqrt(variance / (samples - 1))
    return max(0.0, centre - half_width), centre + half_width
