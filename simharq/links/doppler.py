"""Scatter with the autocorrelation J₀(2π·f·τ), as a function of seed, hop and time.

Waves with Gaussian amplitudes, at the nodes of the quadrature of J₀'s integral, add up to an
exactly Gaussian process. But their one set of amplitudes would never average out. So each epoch has
a set of its own, which fades into the next one's at constant power.
"""

import math

import numpy as np

from simharq.links import Values
from simharq.links.elementary import sin_pi
from simharq.links.fading import scatter, scatter_parts
from simharq.links.philox import OWN_WAVE, SHARED_WAVE, uniforms

WAVES = 32
SHIFTS = sin_pi((np.arange(WAVES) + 0.5) / (2 * WAVES))
"""Of the largest Doppler shift."""
_CYCLES_PER_EPOCH = 12
_SIZE = 1 / math.sqrt(WAVES)


def epoch_ns(doppler_hz: float) -> int:
    return round(min(_CYCLES_PER_EPOCH * 1e9 / max(doppler_hz, 1e-300), 2.0**61))


def amplitude(
    seed: int, hop: int, lone_packet: int, epoch: int, wave: Values
) -> tuple[Values, Values]:
    """Of a wave's cosine, or from WAVES on, of its sine. ``lone_packet`` is −1 under traffic."""
    lone = lone_packet >= 0
    owner, first = (lone_packet, epoch % 2**26 * 2 * WAVES) if lone else (epoch, 0)
    one, other = uniforms(seed, owner, hop, first + wave, OWN_WAVE if lone else SHARED_WAVE)
    real, imaginary, _ = scatter(one, other)
    return _SIZE * real, _SIZE * imaginary


def pinned(part: Values, total: float, first_fade: float) -> Values:
    """A cosine's amplitude, given that the process starts at a lone packet's first fade."""
    return part + (first_fade - total) / WAVES


def weights(into_ns: int, length_ns: int) -> tuple[float, float]:
    """Of an epoch's own waves, and of the next one's."""
    angle = 0.5 * into_ns / length_ns
    return sin_pi(0.5 - angle), sin_pi(angle)


def rotation(doppler_hz: float, time_ns: int, shift: Values) -> tuple[Values, Values]:
    """The cosine and sine of a wave's phase."""
    turns = doppler_hz * 1e-9 * time_ns * shift + 0.5
    return scatter_parts(1.0, turns - np.floor(turns))
