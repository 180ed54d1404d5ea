"""A hop's outage from its copies, where budgets may have cut the counts short."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simharq.scenario import limits
from simharq_analysis.counting.batches import MOST_BATCHES
from simharq_analysis.inference.dependence import Series
from simharq_analysis.inference.intervals import proportion
from simharq_analysis.support.errors import InputError, warn


class HopFit(NamedTuple):
    outage: tuple[float, ...]
    tried: tuple[int, ...]
    ends_in_a_bound: bool
    """Whether no copy failed at the last attempt, so that its share is an upper bound."""
    bursty: bool


def fit_hop(copies: pd.DataFrame, number: int) -> HopFit:
    """Multiplies up each attempt's own share of failures, as Kaplan and Meier do."""
    attempts, failed = copies["attempt"].to_numpy(np.int64), copies["failed"].to_numpy(bool)
    if 1 not in attempts:
        raise InputError(f"the log shows no first attempt on hop {number}")
    if attempts.max() > limits.Q_SUM:
        raise InputError(
            f"hop {number} has an attempt {attempts.max():,}; is that column a count of attempts?"
        )
    tried, failures = (
        np.bincount(attempts, weights)[1:].astype(np.int64) for weights in (None, failed)
    )
    if (tried[1:] > 1.1 * failures[:-1] + 3).any():
        place = int(np.argmax(tried[1:] > 1.1 * failures[:-1] + 3))
        oddity = (
            f"hop {number} has {tried[place + 1]:,} copies at attempt {place + 2}, after only "
            f"{failures[place]:,} failures; the fit needs a row for each copy, with attempts "
            "that count up and no duplicates"
        )
        if tried[place + 1] > 10 * failures[place] + 20:
            raise InputError(oddity)
        warn(oddity)
    known = min(
        np.flatnonzero(np.append(tried, 0) == 0)[0],
        np.flatnonzero(np.append(failures, 0) == 0)[0] + 1,
    )
    shares = failures[:known] / tried[:known]
    if bounded := not shares[-1]:
        shares[-1] = proportion(0, tried[known - 1], tail=0.05)[1]
    outage = tuple(float(f"{share:.6g}") for share in shares.cumprod())
    return HopFit(outage, tuple(tried[:known].tolist()), bounded, _is_bursty(failed[attempts == 1]))


def _is_bursty(failed: np.ndarray) -> bool:
    starts, count = np.arange(0, failed.size, -(-failed.size // MOST_BATCHES)), int(failed.sum())
    sums, sizes = np.add.reduceat(failed, starts, dtype=float), np.diff(starts, append=failed.size)
    series = Series(sums, sizes.astype(float), count * (1 - count / failed.size))
    return series.shows_dependence(min(count, failed.size - count))
