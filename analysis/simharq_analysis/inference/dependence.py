"""How far a total over packets in sequence can be trusted, judged from its sums by batch.

The variance of the total is the spectrum of the sequence at frequency 0. The slowest cosine
coefficients each estimate it with one degree of freedom (Lazarus, Lewis, Stock and Watson, 2018),
for as long as they are slower than whatever the packets share.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from simharq_analysis.counting.batches import Floats

_COSINES = (32, 24, 16, 12, 8, 6, 4)
_SLOW_SHARE = 0.25
"""Cosines that hold more than this share of all variation are not slow enough."""
_FEWEST_SETTLED = 8
_LEVEL = 0.002
"""Of each test for dependence. A log takes about ten."""
_SCALES = (8, 32, 128, 512, 2048)


class Spread(NamedTuple):
    """Of a total. Amounts are in the unit of what was summed."""

    variance: float
    freedom: float
    """The degrees of freedom behind the variance."""
    inflation: float
    """How many packets in sequence are worth one independent packet."""
    cluster: float
    """The most that one stretch of related packets added, beyond its share."""
    settled: bool
    """False if the sequence changes so slowly that even this variance may be too small."""


class Series:
    """Amounts by batch, among some of its packets."""

    def __init__(self, amounts: Floats, packets: Floats, squares: float) -> None:
        """``squares`` sums each packet's squared distance from the mean."""
        self._residuals = amounts - packets * (amounts.sum() / max(packets.sum(), 1))
        self._batch_size = max(float(packets.mean()), 1)
        self._squares = squares
        self._power = _cosine_power(self._residuals)

    def spread(self) -> Spread:
        if not self._squares or not self._power.size:
            return Spread(self._squares, math.inf, 1, 0, True)
        most = _SLOW_SHARE * self._squares * self._residuals.size * self._batch_size
        cosines = next(
            (n for n in _COSINES if self._power[:n].sum() <= most and not self._is_red(n)),
            _COSINES[-1],
        )
        slowest = self._power[:cosines]
        inflation = max(1.0, float(slowest.mean()) / self._squares)
        return Spread(
            variance=inflation * self._squares,
            freedom=slowest.size,
            inflation=inflation,
            cluster=self._largest_excess(math.ceil(4 * inflation / self._batch_size)),
            settled=cosines >= _FEWEST_SETTLED,
        )

    def shows_dependence(self, events: float) -> bool:
        """Whether any time scale varies more than chance allows. Few events resolve few scales."""
        scales = (self._power[:n] for n in _SCALES if n <= max(32, 2 * events))
        if not self._squares or not self._power.any():
            return False
        chances = [special.chdtrc(power.size, power.sum() / self._squares) for power in scales]
        # Short bursts show best as events in neighbouring batches, whose number is near Poisson.
        now, then = self._residuals[1:], self._residuals[:-1]
        correlation, pairs = now @ then / (now @ now + then[0] ** 2), events**2 / (now.size + 1)
        if correlation * now.size**0.5 > -special.ndtri(_LEVEL):
            chances.append(special.gammainc(pairs + correlation * events, pairs))
        return bool(min(chances) < _LEVEL)

    def _is_red(self, cosines: int) -> bool:
        """Whether the slowest quarter stands out, as it does when a slow drift hides in noise."""
        slow, rest = np.split(self._power[:cosines], [cosines // 4])
        if not rest.sum():
            return False
        return bool(special.fdtrc(slow.size, rest.size, slow.mean() / rest.mean()) < _LEVEL)

    def _largest_excess(self, batches: int) -> float:
        reached = np.append(0, self._residuals.cumsum())
        batches = min(batches, self._residuals.size)
        return max(0.0, float((reached[batches:] - reached[:-batches]).max()))


def _cosine_power(residuals: Floats) -> Floats:
    """Twice the squares of the cosine transform, by an FFT: SciPy's takes long to import."""
    size = residuals.size
    turn = np.exp(-0.5j * np.pi * np.arange(1, size) / size)
    return np.asarray(2 * (np.fft.rfft(residuals, 2 * size)[1:size] * turn).real ** 2)
