"""Rician fading: h = sqrt(c) + sqrt(1 − c)·g, with g ~ CN(0, 1) and c the line-of-sight share."""

import numpy as np

from simharq.links import Values
from simharq.links.elementary import log, sin_pi


def scatter(first: Values, second: Values) -> tuple[Values, Values, Values]:
    """Re g, Im g and |g|² from two uniforms, by the Box–Muller method."""
    energy = scatter_energy(first)
    real, imaginary = scatter_parts(energy, second)
    return real, imaginary, energy


def scatter_energy(uniform: Values) -> Values:
    return -log(uniform)


def scatter_parts(energy: Values, uniform: Values) -> tuple[Values, Values]:
    radius = np.sqrt(energy)
    turn = 2 * uniform - 1
    real = sin_pi(0.5 - np.abs(turn))
    imaginary = sin_pi(np.copysign(0.5 - np.abs(0.5 - np.abs(turn)), turn))
    return radius * real, radius * imaginary


def evolve(
    correlation: float, real: Values, imaginary: Values, fresh_real: Values, fresh_imaginary: Values
) -> tuple[Values, Values, Values]:
    """The scatter one attempt later: g' = ρ·g + sqrt(1 − ρ²)·w."""
    renewal = np.sqrt((1 - correlation) * (1 + correlation))
    real = correlation * real + renewal * fresh_real
    imaginary = correlation * imaginary + renewal * fresh_imaginary
    return real, imaginary, real * real + imaginary * imaginary


def power_gain(los: float, real: Values, energy: Values) -> Values:
    """|h|², from Re g and |g|²."""
    return np.abs(los + (1 - los) * energy + 2 * np.sqrt(los * (1 - los)) * real)
