"""A link that is known by the share of packets still undecoded after each copy."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.links import Values
from simharq.scenario.curves import score
from simharq.scenario.network import Link


class Measured(NamedTuple):
    scores: NDArray[np.float64]
    """Q⁻¹ of each share."""
    sure_snr: float
    easy_snr: float
    noisy: bool = True

    @classmethod
    def of(cls, link: Link) -> "Measured | None":
        if link.outage is None:
            return None
        sure = link.outage.index(0) + 1.0 if 0 in link.outage else math.inf
        return cls(np.array([score(share) for share in link.outage], float), sure, sure)

    def measure(self, combining: int, before: Values, copy: Values, snr: Values) -> Values:
        return before

    def margin(self, snr: Values, measure: Values, noise: Values) -> Values:
        """The combined SNR is the number of copies."""
        return self.scores[np.uint32(np.minimum(snr, self.scores.size) - 0.5)] - noise


DECODER = Measured
