"""Incremental redundancy under fast fading: the mutual information of the copies, convolved.

With f the density of one copy's information, F_j(y) = ∫ f(u)·F_(j−1)(y − u) du over 0…y, and
likewise for the upper tail. Logarithms of both are kept as Chebyshev series, whose length is
raised until two results agree.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy.special import roots_legendre

from simharq.scenario.network import Link
from simharq.theory.links.marcum import energy_tails, log_energy_density
from simharq.theory.links.refusals import unresolved
from simharq.theory.logmath import Floats, Tails, log_sum

_UNDERFLOW = -750
_GRIDS = (24, 36, 54, 80, 120, 180, 270, 400)


def fast_incremental(link: Link, attempts: int) -> Tails:
    previous = np.full(attempts, np.nan)
    for points in _GRIDS:
        tails = _convolve(link, attempts, points)
        smaller = np.minimum(*tails)
        tolerance = np.where(smaller < _UNDERFLOW, 1e-5, 1e-10) * np.maximum(10, -smaller)
        if (np.abs(smaller - previous) <= tolerance).all():
            return Tails.from_both(*tails)
        previous = smaller
    raise unresolved(link, "protocol.combining")


def _convolve(link: Link, attempts: int, points: int) -> Tails:
    from scipy.fft import dct  # Only this link is worth the time that it takes to import.

    # Chebyshev nodes in sqrt(y), as a strong line of sight bends F most near 0; then the rate.
    root = np.append(np.cos((np.arange(points) + 0.5) * np.pi / (2 * points)) ** 2, 1)
    information = link.rate * math.log(2) * root**2
    # u = y·sin²φ, with Gauss–Legendre nodes in φ.
    nodes, weights = roots_legendre(points)
    angle = (nodes + 1) * np.pi / 4
    spent = information[:, None] * np.sin(angle) ** 2
    left = root[:, None] * np.cos(angle)
    log_weight = (
        log_energy_density(1, link.k_factor, np.expm1(spent) / link.scattered_snr)
        + spent
        + np.log(information[:, None] * np.sin(2 * angle) * weights * np.pi / 4)
        - math.log(link.scattered_snr)
    )

    def interpolated(values: Floats) -> Floats:
        series = dct(values[:-1]) / points
        return np.asarray(chebval(2 * left - 1, series) - series[0] / 2)

    one_copy = energy_tails(1, link.k_factor, np.expm1(information) / link.scattered_snr)
    lower, upper = one_copy
    at_rate = [(lower[-1], upper[-1])]
    for copies in range(1, attempts):
        # F_j starts as y^j, which is taken out to leave something smooth.
        smooth = interpolated(lower - 2 * copies * np.log(root))
        lower = log_sum(log_weight + smooth + 2 * copies * np.log(left), axis=1)
        # Once the upper tail is the larger one it stays so, and is no longer needed.
        if at_rate[-1][1] < at_rate[-1][0]:
            upper = np.logaddexp(one_copy.upper, log_sum(log_weight + interpolated(upper), axis=1))
        else:
            upper = np.zeros_like(upper)
        at_rate.append((lower[-1], upper[-1]))
    return Tails(*np.array(at_rate).T)
