"""Logarithm and sine as polynomials: good to a few ulp, vectorisable, and free of any libm."""

import math

import numpy as np

from simharq.links import Values

_LN_2 = math.log(2)
_SQRT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)


def log(x: Values) -> Values:
    """ln x for a positive normal float: with x = m·2^e and m near 1, e·ln 2 + 2·atanh(s)."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _SQRT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    # A Chebyshev fit of 2·atanh(s)/s in s², in Estrin's order for a short dependency chain.
    y = s * s
    y2 = y * y
    low = (2.0 + 0.6666666666655292 * y) + (0.40000000061741614 + 0.2857141602110767 * y) * y2
    high = (0.22223434547517906 + 0.18121934431215214 * y) + 0.16837659970680488 * y2
    return np.float64(np.int32(exponent)) * _LN_2 + s * (low + high * (y2 * y2))


def sin_pi(x: Values) -> Values:
    """sin(πx) for |x| ≤ 1/2, from a Chebyshev fit of sin(πx)/x in x²."""
    y = x * x
    y2 = y * y
    low = (math.pi - 5.1677127800497855 * y) + (2.5501640398618677 - 0.599264528825224 * y) * y2
    high = (0.08214587881631043 - 0.0073703643265304155 * y) + (
        0.0004659870158043378 - 2.113362735205297e-05 * y
    ) * y2
    return x * (low + high * (y2 * y2))
