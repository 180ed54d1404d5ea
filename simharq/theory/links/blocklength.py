"""Short blocks: the normal approximation's error probability, averaged over the fading."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from simharq.scenario.network import Link
from simharq.theory.links.marcum import log_energy_density
from simharq.theory.links.refusals import unresolved
from simharq.theory.logmath import Floats, Tails, log_complement, log_sum

_TOLERANCE = 1e-10
_NEGLIGIBLE = 45
_REACH = 150
"""How far ln(snr) is followed to either side of the threshold."""


def block_error(link: Link, snr: Floats) -> Tails:
    """Q((C − R + log2(L)/(2L)) / sqrt(V/L)) and its complement."""
    length = link.blocklength or 1
    margin = np.log1p(snr) - _effective_rate(link)
    score = margin * np.sqrt(length / -np.expm1(-2 * np.log1p(snr)))
    return Tails(log_ndtr(-score), log_ndtr(score))


def all_fail(each: Tails, tries: Floats) -> Tails:
    """That several independent tries all fail."""
    lower = tries * each.lower
    # When success is rarer than a float can hold, its chances simply add.
    upper = np.where(each.upper < -40, each.upper + np.log(tries), log_complement(lower))
    return Tails(lower, upper)


def faded_block_error(link: Link, order: Floats, boost: Floats, tries: Floats) -> Tails:
    """That ``tries`` decodings fail on ``boost`` times the energy of ``order`` fades."""
    from scipy.integrate import tanhsinh  # It takes a fifth of a second to import.

    edge = math.log(math.expm1(_effective_rate(link)))

    def integrand(distance: Floats, side: Floats, tail: Floats, *shape: Floats) -> Floats:
        order, boost, tries = shape
        snr = np.exp(edge + side * distance)
        energy = snr / (boost * link.scattered_snr)
        density = log_energy_density(order, order * link.k_factor, energy) + np.log(energy)
        outcome = all_fail(block_error(link, snr), tries)
        return density + np.where(tail == 0, outcome.lower, outcome.upper)

    # The error falls from 1 to 0 at the edge, so each side of it is integrated on its own.
    sides, tails = np.array([-1.0, 1.0])[:, None], np.array([0.0, 1.0])[:, None, None]
    arguments = np.broadcast_arrays(sides, tails, order, boost, tries)
    near, far = _support(integrand, arguments)
    result = tanhsinh(
        integrand, near, far, args=tuple(arguments), log=True, minlevel=4, maxlevel=9,
        rtol=math.log(_TOLERANCE / 100),
    )  # fmt: skip
    integral, error = (log_sum(np.real(part), axis=1) for part in (result.integral, result.error))
    slack = np.log(_TOLERANCE * np.maximum(10, np.abs(integral)))
    if not (np.nan_to_num(error, nan=np.inf, neginf=-np.inf) <= integral + slack).all():
        raise unresolved(link, "network.blocklength")
    return Tails.from_both(*integral)


def _effective_rate(link: Link) -> float:
    length = link.blocklength or 1
    return link.rate * math.log(2) - math.log(length) / (2 * length)


def _support(
    integrand: Callable[..., Floats], arguments: tuple[Floats, ...]
) -> tuple[Floats, Floats]:
    """Zooms in on where a single-peaked integrand is not negligible."""
    near, far = np.zeros_like(arguments[0]), np.full_like(arguments[0], _REACH)
    steps = 16
    for _ in range(14):
        grid = np.linspace(near, far, steps + 1)
        values = integrand(grid, *arguments)
        matters = values >= values.max(axis=0) - _NEGLIGIBLE
        first = np.maximum(matters.argmax(axis=0) - 1, 0)
        last = np.minimum(steps + 1 - matters[::-1].argmax(axis=0), steps)
        if (last - first > steps / 2).all():
            break
        near, far = (np.take_along_axis(grid, end[None], axis=0)[0] for end in (first, last))
    return near, far
