"""Delay profiles: the share of generated packets delivered at each delay."""

import itertools
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simharq_analysis.counting.tally import Ints
from simharq_analysis.support.durations import NS_PER_US

Floats = NDArray[np.float64]
PERCENTILES = ("50", "90", "99", "99.9")
BINS = 100
_FEWEST_BEYOND = 3


def bin_width_ns(delays_ns: Ints) -> int:
    """The narrowest round width, 1, 2 or 5 times a power of ten, that needs at most BINS bins."""
    spread = int(delays_ns.max() - delays_ns.min())
    widths: itertools.chain[int] = itertools.chain.from_iterable(
        (10**power, 2 * 10**power, 5 * 10**power) for power in itertools.count()
    )
    return next(width for width in widths if width * BINS > spread)


def binned(delays_ns: Ints, shares: Floats, width_ns: int, deadline_ns: int) -> pd.DataFrame:
    """Bins, named by their centres. One ends at the deadline, so none mixes late with on time."""
    bins, members = np.unique(-((deadline_ns - delays_ns) // width_ns), return_inverse=True)
    return profile_frame(deadline_ns + (bins - 0.5) * width_ns, np.bincount(members, shares))


def tail_steps_ns(delays_ns: Ints, deadline_ns: int) -> Ints:
    """The deadline, and each of the rising delays, or a grid if those are many."""
    if delays_ns.size > 5 * BINS:
        width = max(1, bin_width_ns(delays_ns) // 5)
        delays_ns = deadline_ns - (deadline_ns - delays_ns) // width * width
    return np.union1d(delays_ns[np.diff(delays_ns, prepend=-1) > 0], [deadline_ns])


def slower_than(steps: NDArray[Any], delays: NDArray[Any], weights: NDArray[Any]) -> NDArray[Any]:
    """The weight past each step, summed from the far end, where small shares keep their digits."""
    return np.append(weights[::-1].cumsum()[::-1], 0)[np.searchsorted(delays, steps, "right")]


def profile_frame(delays_ns: NDArray[np.number], shares: NDArray[np.number]) -> pd.DataFrame:
    return pd.DataFrame({"delay_us": delays_ns / NS_PER_US, "probability": shares})


def delays_ns_of(profile: pd.DataFrame) -> Ints:
    return np.array(np.rint(profile["delay_us"] * NS_PER_US), dtype=np.int64)


def percentiles_us(
    delays_ns: Ints, weights: NDArray[np.number], samples: float = 0
) -> dict[str, float]:
    """For each percentile, the least delay that this share of the delivered packets keeps.

    They go on in nines while a few of the ``samples`` lie beyond.
    """
    if not delays_ns.size:
        return {}
    deeper = (f"99.{'9' * n}" for n in range(2, 14) if samples >= _FEWEST_BEYOND * 10 ** (n + 2))
    names = (*PERCENTILES, *deeper)
    # From the far end, where the small shares keep their digits.
    beyond = np.append(0, np.cumsum(weights[::-1]))
    allowed = [float(1 - Decimal(name) / 100) * beyond[-1] * (1 + 1e-12) for name in names]
    delays = delays_ns[::-1][np.searchsorted(beyond, allowed, "right") - 1] / NS_PER_US
    return dict(zip(names, delays.tolist(), strict=True))
