"""A short block, by the normal approximation."""

import math
from typing import NamedTuple

import numpy as np

from simharq.links import Values
from simharq.links.combining import INCREMENTAL
from simharq.links.elementary import log
from simharq.scenario.network import Link


class ShortBlock(NamedTuple):
    length: float
    rate_nats: float
    bonus: float
    """ln(L) / 2L."""
    sure_snr: float = math.inf
    easy_snr: float = math.inf
    noisy: bool = True

    @classmethod
    def of(cls, link: Link) -> "ShortBlock | None":
        if link.blocklength is None:
            return None
        length = float(link.blocklength)
        return cls(length, link.rate * math.log(2), float(log(length) / (2 * length)))

    def measure(self, combining: int, before: Values, copy: Values, snr: Values) -> Values:
        """The dispersion V in nats²: 1 − (1 + snr)^−2, summed over incremental copies."""
        snr = copy if combining == INCREMENTAL else snr
        latest = snr * (2 + snr) / ((1 + snr) * (1 + snr))
        return before + latest if combining == INCREMENTAL else latest

    def margin(self, snr: Values, measure: Values, noise: Values) -> Values:
        """C − R + ln(L)/(2L) − z·sqrt(V/L), in nats."""
        spread = np.sqrt(measure / self.length)
        return log(1 + snr) - self.rate_nats + self.bonus - noise * spread


DECODER = ShortBlock
