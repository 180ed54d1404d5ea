"""The kernel for Poisson arrivals."""

import numpy as np

from simharq.engines.compiled.block import Floats, Ints
from simharq.links.elementary import log
from simharq.links.philox import ARRIVAL, uniforms


def poisson(
    seed: int, mean_ns: int, first: int, time_ns: int, remainder: float, gaps: Floats, born: Ints
) -> float:
    """Fills in the times. What rounding cuts off one gap is carried into the next, and returned."""
    # A few gaps at a time, so that drawing the next ones overlaps the slow chain of roundings.
    for start in range(0, born.size, gaps.size):
        times = born[start : start + gaps.size]
        for slot in range(times.size):
            gaps[slot] = -mean_ns * log(uniforms(seed, first + start + slot, 0, 0, ARRIVAL)[0])
        for slot in range(times.size):
            exact = gaps[slot] + remainder
            whole = np.rint(exact)
            time_ns, remainder = time_ns + int(whole), exact - whole
            times[slot] = time_ns
    return remainder
