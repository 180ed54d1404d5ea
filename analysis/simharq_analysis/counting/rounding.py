"""Delays that take too many values to be counted one by one."""

from typing import Any

import numpy as np

MOST_DELAYS = 2**19
"""Up to this many different fates, a tally is exact."""
_BITS = 12
RESOLUTION = 2.0**-_BITS


def rounded_up(fate: Any, deadline_ns: int) -> Any:
    """By a share of at most RESOLUTION, and never past the deadline; numbers or arrays."""
    exponent = (np.float64(np.maximum(fate, 1)).view(np.int64) >> 52) - 1023
    shift = np.maximum(exponent - _BITS, 0)
    rounded = -(-fate >> shift << shift)
    return rounded - (fate <= deadline_ns) * np.maximum(rounded - deadline_ns, 0)
