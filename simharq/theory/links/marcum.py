"""The generalised Marcum Q function, and the density that goes with it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simharq.theory.links.quadratic import log_tails
from simharq.theory.logmath import Floats, Tails, log
from simharq_analysis.support.errors import InputError

_LARGEST = 1e100


def marcum_q(order: ArrayLike, a: ArrayLike, b: ArrayLike) -> Any:
    """Q_order(a, b), for real order ≥ 1/2 and a, b ≥ 0; numbers, or arrays that broadcast."""
    return _plain(np.exp(_marcum_tails(order, a, b).upper))


def log_marcum_p(order: ArrayLike, a: ArrayLike, b: ArrayLike) -> Any:
    """ln(1 − Q_order(a, b)), accurate far below the range of a float."""
    return _plain(_marcum_tails(order, a, b).lower)


def energy_tails(order: ArrayLike, offset: ArrayLike, limit: ArrayLike) -> Tails:
    """The tails of Σ |sqrt(offset / order) + g|² over ``order`` independent g ~ CN(0, 1)."""
    orders, offsets, limits = (
        np.asarray(values, dtype=np.float64) for values in np.broadcast_arrays(order, offset, limit)
    )
    orders, offsets = orders.reshape(-1, 1), offsets.reshape(-1, 1)
    tails = log_tails(limits.ravel(), np.ones_like(orders), orders, offsets)
    return Tails(*(tail.reshape(limits.shape) for tail in tails))


def log_energy_density(order: ArrayLike, offset: ArrayLike, energy: Floats) -> Floats:
    """The logarithm of that sum's density, for orders up to several hundred."""
    degree, root, offset_root = np.asarray(order) - 1.0, np.sqrt(energy), np.sqrt(offset)
    argument = 2 * offset_root * root
    # ln(I(x)·exp(−x) / (x/2)^degree): by its series, by SciPy, or by its asymptote.
    switch = 1 + degree / 2
    small, middle = np.minimum(argument, switch), np.clip(argument, switch, 1e8)
    large = np.maximum(argument, switch)
    series = log(special.hyp0f1(degree + 1, small**2 / 4)) - special.gammaln(degree + 1) - small
    asymptote = (1 - 4 * degree**2) / (8 * large) - np.log(2 * np.pi * large) / 2
    scaled = np.where(argument < 1e8, log(special.ive(degree, middle)), asymptote)
    bessel = np.where(argument < switch, series, scaled - degree * np.log(large / 2))
    return np.asarray(special.xlogy(degree, energy) - (root - offset_root) ** 2 + bessel)


def _marcum_tails(order: ArrayLike, a: ArrayLike, b: ArrayLike) -> Tails:
    orders, centres, radii = np.broadcast_arrays(
        *(np.asarray(x, np.float64) for x in (order, a, b))
    )
    if not ((orders >= 0.5) & (orders <= 1e6)).all():
        raise InputError("the order of the Marcum Q function must be from 0.5 to 1e6")
    if not ((centres >= 0) & (centres <= _LARGEST) & (radii >= 0) & (radii <= _LARGEST)).all():
        raise InputError(f"a and b of the Marcum Q function must be from 0 to {_LARGEST:g}")
    if not orders.size:
        return Tails(orders, orders)
    # Below this radius the lower tail is a pure power of it, and its square may underflow.
    resolved = np.maximum(radii, 1e-120)
    tails = energy_tails(orders, centres**2 / 2, resolved**2 / 2)
    lower = tails.lower + 2 * orders * log(radii / resolved)
    return Tails(lower, np.where(radii < resolved, -np.exp(lower), tails.upper))


def _plain(values: Floats) -> Any:
    return values if np.ndim(values) else float(values)
