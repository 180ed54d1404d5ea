"""Under slow fading, proposals for "exactly m failures, and then a success".

That is a narrow window of the one gain, which a tilt hits about once in eight tries. A late packet
may need such a hit on every hop.
"""

import math

import numpy as np
from scipy.special import i0e

from simharq.engines.rare.tilt import Floats, Ints
from simharq.links.combining import COMBINING, combine
from simharq.scenario.network import Link

_SHARE = 0.85
"""Of the packets that aim at m failures; the rest keep their tilt."""


class Windows:
    """Entry m is for m failures. Within its window, a gain follows an exponential slope."""

    def __init__(self, link: Link, count: int) -> None:
        self._los = link.los
        applies = link.correlation == 1 and link.los < 1 and link.is_ideal
        needed = _needed_gains(link, count)
        low, high = needed, np.append(needed[0], needed[:-1])
        self._exists = (high > low * (1 + 1e-9)) & applies
        self._width = np.where(self._exists, high - low, 1)
        rise = self._log_density(high) - self._log_density(low) if applies else 0 * low
        self._edge, self._inward = np.where(rise > 0, high, low), np.where(rise > 0, -1, 1)
        self._slope = np.maximum(np.abs(rise), 1e-6)

    def draw(self, failures: Ints, uniform: Floats) -> Floats:
        """Each packet's gain, or NaN where it keeps its tilt."""
        slope, used = self._slope[failures], self._exists[failures] & (uniform < _SHARE)
        depth = -np.log1p(np.where(used, uniform / _SHARE, 0) * np.expm1(-slope)) / slope
        gain = self._edge[failures] + (self._inward * self._width)[failures] * depth
        return np.where(used, gain, np.nan)

    def mixed(self, log_ratios: Floats, gain: Floats) -> Floats:
        """The tilts' ln(proposal density / true density), with the windows mixed in."""
        if not self._exists.any():
            return log_ratios
        depth = (gain[:, None] - self._edge) * self._inward / self._width
        peak = np.log(_SHARE * self._slope / -np.expm1(-self._slope) / self._width)
        inside = peak - self._slope * depth - self._log_density(gain)[:, None]
        inside = np.where((depth >= 0) & (depth <= 1), inside, -np.inf)
        both = np.logaddexp(log_ratios + math.log(1 - _SHARE), inside)
        return np.where(self._exists, both, log_ratios)

    def _log_density(self, gain: Floats) -> Floats:
        """Of the Rician |h|²."""
        size, sight, scatter = np.sqrt(gain), math.sqrt(self._los), 1 - self._los
        bessel = i0e(2 * size * sight / scatter)
        return np.asarray(np.log(bessel / scatter) - (size - sight) ** 2 / scatter)


def _needed_gains(link: Link, count: int) -> Floats:
    """The gains at which 1, 2, … equal copies decode, by bisection on the decoding rule itself."""
    high = np.full(count, math.log(link.decoding_snr))
    low = high - 100
    for _ in range(50):
        middle, held = (low + high) / 2, np.zeros(count)
        for copies in range(count):
            merged = combine(COMBINING[link.combining], held[copies:], np.exp(middle[copies:]))
            held[copies:] = np.minimum(merged, 2 * link.decoding_snr)
        decodes = held >= link.decoding_snr
        low, high = np.where(decodes, low, middle), np.where(decodes, middle, high)
    return np.asarray(np.exp(high) / link.snr)
