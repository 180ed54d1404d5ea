"""Both tails of a quadratic form in complex Gaussians, to full relative accuracy at any depth.

The form S has the Laplace transform M(s) = Π (1 + λs)^−m · exp(−μs / (1 + λs)), and
P(S < t) = ∮ M(s)·exp(st)/s ds / 2πi along a path right of 0; left of 0 it gives −P(S > t).
The path here is a hyperbola through the saddle point. The integrand barely oscillates on it, so
the trapezoid rule converges geometrically, and the value at the saddle comes out as a logarithm.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from simharq.theory.logmath import Floats, Tails, bisect

_STEP, _BEND = 1 / 14, 0.4
_U = np.arange(104) * _STEP
_PATH = 1j * np.sinh(_U) - _BEND * (np.cosh(_U) - 1)
_WEIGHTS = (np.cosh(_U) + 1j * _BEND * np.sinh(_U)) * np.where(_U == 0, 0.5, 1) * _STEP / np.pi
_POINTS_AT_ONCE = 2**14


def log_tails(limit: Floats, scale: Floats, order: Floats, offset: Floats) -> Tails:
    """The tails at t = limit > 0 of one form per row; columns hold each term's λ, m and μ."""
    largest = scale.max(axis=1, keepdims=True)
    limit, scale, offset = limit[:, None] / largest, scale / largest, offset / largest
    is_lower = limit < (order * scale + offset).sum(axis=1, keepdims=True)
    saddle, stretch = _saddle(limit, scale, order, offset, is_lower)
    # The integrand's logarithm at the saddle, and the factors of its expansion around it.
    exponent = order * np.log(stretch) + offset * saddle / stretch
    height = (saddle * limit - np.log(np.abs(saddle)))[:, 0] - exponent.sum(axis=1)
    slope, pull = scale / stretch * saddle, offset / stretch * (saddle / stretch)
    width = 1 / np.sqrt(1 + (slope * (order * slope + 2 * pull)).sum(axis=1, keepdims=True))
    step = np.sign(saddle) * width
    rows = max(1, _POINTS_AT_ONCE // (_PATH.size * scale.shape[1]))
    areas = [
        _area(*(values[first : first + rows] for values in (step, slope, order, pull)))
        for first in range(0, len(limit), rows)
    ]
    smaller = height + np.log(np.concatenate(areas) * (width * np.abs(saddle))[:, 0])
    return Tails.from_smaller(smaller, is_lower[:, 0])


def _saddle(
    limit: Floats, scale: Floats, order: Floats, offset: Floats, is_lower: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """The saddle s and each 1 + λs, which keeps its digits even next to the pole at s = −1."""

    def point(position: Floats) -> tuple[Floats, Floats]:
        saddle = np.where(is_lower, np.exp(position), -expit(-position))
        return saddle, np.where(is_lower, 1 + scale * saddle, 1 - scale + scale * expit(position))

    def is_above(position: Floats) -> NDArray[np.bool_]:
        saddle, stretch = point(position)
        tilted_mean = ((order * scale + offset / stretch) / stretch).sum(axis=1, keepdims=True)
        return np.asarray(limit > 1 / saddle + tilted_mean)

    # The integrand's logarithm is convex on each side of its pole, so its slope has one root there.
    with np.errstate(over="ignore"):
        return point(bisect(is_above, np.full_like(limit, -700), np.full_like(limit, 700), 64))


def _area(step: Floats, slope: Floats, order: Floats, pull: Floats) -> Floats:
    """The integral relative to the saddle, less the linear terms, which cancel there."""
    relative = step * _PATH
    shift = slope[:, :, None] * relative[:, None, :]
    real, imaginary = 1 + shift.real, shift.imag
    # NumPy's complex logarithm is several times slower than these.
    logarithm = np.log(real * real + imaginary * imaginary) / 2 + 1j * np.arctan2(imaginary, real)
    drift = (pull[:, :, None] * relative[:, None, :]) * (shift / (1 + shift))
    exponent = relative + (order[:, :, None] * (shift - logarithm) + drift).sum(axis=1)
    return np.asarray((np.exp(exponent) / (1 + relative) * _WEIGHTS).real.sum(axis=1))
