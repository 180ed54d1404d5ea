"""Exponential tilts of one hop's draws, and packets' attempts under them.

Tilt m multiplies the density of the channel by exp(−θ·Σ|h|²) over the first m attempts, which
leaves it Gaussian and Markov. It also shifts a noisy decoder's noise.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.links.combining import COMBINING, TYPE_1, combine
from simharq.links.decoders import decoder_of
from simharq.scenario.network import Link

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Tilt(NamedTuple):
    attempts: int = 0
    theta: float = 0.0
    shift: float = 0.0


class Step(NamedTuple):
    """One attempt under a tilt: h = keep·(the last h) + offset + spread·w."""

    keep: float
    offset: float
    spread: float
    theta: float
    shift: float
    ahead_square: float
    ahead_real: float
    ahead_constant: float
    """With the two before it: −ln E[exp(−θ·Σ|h|²) over the later attempts], given this h."""


def steps_of(link: Link, tilt: Tilt, attempts: int) -> tuple[list[Step], float]:
    """The first attempts, worked out backwards, and −ln of the tilt's normalising constant."""
    steps = []
    square = real = constant = 0.0
    for attempt in range(max(attempts, tilt.attempts), 0, -1):
        rho = link.correlation if attempt > 1 else 0.0
        drift, variance = (1 - rho) * math.sqrt(link.los), (1 - link.los) * (1 - rho) * (1 + rho)
        theta, shift = (tilt.theta, tilt.shift) if attempt <= tilt.attempts else (0.0, 0.0)
        pull = square + theta
        scale = 1 + variance * pull
        law = rho / scale, (drift - variance * real) / scale, math.sqrt(variance / scale)
        steps.append(Step(*law, theta, shift, square, real, constant))
        constant += (
            math.log(scale) + (pull * drift**2 + 2 * real * drift - variance * real**2) / scale
        )
        square, real = pull * rho**2 / scale, rho * (pull * drift + real) / scale
    return steps[::-1][:attempts], constant


def mean_energy(link: Link, tilt: Tilt) -> float:
    """E Σ|h|² over the tilted attempts."""
    mean = variance = total = 0.0
    for step in steps_of(link, tilt, tilt.attempts)[0]:
        mean, variance = step.keep * mean + step.offset, step.keep**2 * variance + step.spread**2
        total += mean**2 + variance
    return total


class Tilts:
    """Several tilts of one hop, tabulated by attempt."""

    def __init__(self, link: Link, tilts: Sequence[Tilt]) -> None:
        self.link, self.combining = link, COMBINING[link.combining]
        self.decoder = decoder_of(link)
        # One attempt beyond the longest tilt stands for all later ones.
        attempts = max(2, 1 + max(tilt.attempts for tilt in tilts))
        steps, constants = zip(*(steps_of(link, tilt, attempts) for tilt in tilts), strict=True)
        self.table: Floats = np.array(steps).transpose(1, 2, 0)
        """By attempt, field of `Step`, and tilt."""
        self.constants: Floats = np.array(constants)

    def only(self, index: int) -> "Tilts":
        one = copy.copy(self)
        one.table, one.constants = (
            self.table[..., index : index + 1],
            self.constants[index : index + 1],
        )
        return one


class Walk:
    """Packets trying one hop, each under its own tilt, with their likelihoods under all tilts."""

    def __init__(self, tilts: Tilts, chosen: Ints, first_gain: Floats | None = None) -> None:
        """Where ``first_gain`` is not NaN, it takes the place of the first draw."""
        self._first_gain = first_gain
        self._tilts, self._chosen, self._attempt = tilts, chosen, 0
        self._real, self._imaginary, self._held, self._measure, self.noise, self.gain = np.zeros(
            (6, chosen.size)
        )
        self._log_ratio = np.tile(tilts.constants, (chosen.size, 1))

    def attempt(self, real: Floats, imaginary: Floats, noise: Floats | None) -> Floats:
        """Takes the untilted draws; returns a margin that is negative where decoding fails."""
        tilts, link = self._tilts, self._tilts.link
        self._attempt += 1
        keep, offset, spread, theta, shift, *_ = self._step()
        keep, spread = keep[self._chosen], spread[self._chosen]
        self._real = keep * self._real + offset[self._chosen] + spread * real
        self._imaginary = keep * self._imaginary + spread * imaginary
        if self._attempt == 1 and self._first_gain is not None:
            given = ~np.isnan(self._first_gain)
            self._real[given], self._imaginary[given] = np.sqrt(self._first_gain[given]), 0
        self.gain = self._real**2 + self._imaginary**2
        self._log_ratio -= self.gain[:, None] * theta
        snr = link.snr * self.gain
        self._held = combine(tilts.combining, self._held, snr)
        if noise is None:
            return np.asarray(tilts.decoder.margin(self._held, 0, 0))
        if self._attempt == 1 or tilts.combining == TYPE_1:
            self.noise = noise + shift[self._chosen]
            self._log_ratio += shift * (self.noise[:, None] - shift / 2)
        self._measure = tilts.decoder.measure(tilts.combining, self._measure, snr, self._held)
        return np.asarray(tilts.decoder.margin(self._held, self._measure, self.noise))

    def log_ratios(self, rows: NDArray[np.bool_] | slice) -> Floats:
        """ln(tilted density / true density) of all that was drawn so far, by packet and tilt."""
        *_, square, real, constant = self._step()
        ahead = square * self.gain[rows, None] + 2 * real * self._real[rows, None] + constant
        return np.asarray(self._log_ratio[rows] - ahead)

    def keep(self, rows: NDArray[np.bool_]) -> None:
        self._chosen, self._log_ratio = self._chosen[rows], self._log_ratio[rows]
        self._real, self._imaginary = self._real[rows], self._imaginary[rows]
        self._held, self._measure = self._held[rows], self._measure[rows]
        self.noise, self.gain = self.noise[rows], self.gain[rows]

    def _step(self) -> Floats:
        return np.asarray(self._tilts.table[min(self._attempt, len(self._tilts.table)) - 1])
