"""Arithmetic on probabilities that are held as logarithms, so that none underflows."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
LOG_HALF = -math.log(2)


class Tails(NamedTuple):
    """ln P and ln(1 − P), each accurate where it is the small one."""

    lower: Floats
    upper: Floats

    @classmethod
    def from_smaller(cls, smaller: Floats, is_lower: NDArray[np.bool_]) -> "Tails":
        larger = log_complement(smaller)
        return cls(np.where(is_lower, smaller, larger), np.where(is_lower, larger, smaller))

    @classmethod
    def from_both(cls, lower: Floats, upper: Floats) -> "Tails":
        return cls.from_smaller(np.minimum(lower, upper), lower < upper)


def log(x: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(x), dtype=np.float64)


def log_complement(log_p: ArrayLike) -> Floats:
    """ln(1 − p)."""
    x = np.minimum(log_p, 0.0)
    with np.errstate(divide="ignore"):
        return np.where(x > LOG_HALF, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_difference(larger: Floats, smaller: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(smaller < larger, larger + log_complement(smaller - larger), -np.inf)


def log_sum(values: ArrayLike, axis: int | None = None) -> Any:
    """ln Σ exp; SciPy's logsumexp costs ten times as much on the small arrays of a search."""
    peak = np.max(values, axis=axis, keepdims=True, initial=-np.inf)
    peak = np.where(np.isfinite(peak), peak, 0.0)
    return log(np.exp(values - peak).sum(axis=axis)) + np.squeeze(peak, axis=axis)


def bisect(is_above: Callable[[Floats], Any], low: Floats, high: Floats, steps: int) -> Floats:
    """Many roots at once; ``is_above`` tells which of the guesses are too high."""
    for _ in range(steps):
        middle = (low + high) / 2
        above = is_above(middle)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (low + high) / 2
