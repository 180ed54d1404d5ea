"""Chase combining under Doppler: a quadratic form in the scatter at the copies' starts."""

import functools
import math

import numpy as np
from scipy.special import j0

from simharq.scenario.chain import Hop
from simharq.scenario.problems import refusal
from simharq.theory.links.quadratic import log_tails
from simharq.theory.logmath import Tails

_ROUNDING = 1e-16


@functools.lru_cache(maxsize=1024)
def doppler_chase(hop: Hop, attempts: int) -> Tails:
    link, starts_ns = hop.link, hop.copy_starts_ns(attempts)
    covariance = j0(2e-9 * math.pi * (link.doppler_hz or 0) * (starts_ns[:, None] - starts_ns))
    limit = link.threshold / link.scattered_snr
    # An eigenvalue that is lost in rounding must be far too small to matter.
    if limit < 1e4 * _ROUNDING * attempts:
        raise refusal(
            "network.snr_db", "is too high for theory under Doppler, whose digits run out"
        )
    scale, overlap = np.zeros((2, attempts, attempts))
    for copies in range(1, attempts + 1):
        powers, modes = np.linalg.eigh(covariance[:copies, :copies])
        kept = powers > _ROUNDING * copies**2
        scale[copies - 1, :copies], overlap[copies - 1, :copies] = (
            powers * kept,
            modes.sum(axis=0) ** 2 * kept,
        )
    return log_tails(
        np.full(attempts, limit), scale, (scale > 0).astype(np.float64), link.k_factor * overlap
    )
