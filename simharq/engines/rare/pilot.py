"""Finds each hop's tilts by the cross-entropy method, and estimates how often it fails."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from simharq.engines.rare.tilt import Floats, Tilt, Tilts, Walk, mean_energy
from simharq.engines.rare.window import Windows
from simharq.links.fading import scatter
from simharq.links.philox import PILOT_GAIN, PILOT_NOISE, uniforms
from simharq.scenario.network import Link

MOST_TILTS = 48
"""The last one stands for any more failures too."""
_SAMPLES, _ELITE, _MOST_ROUNDS = 1500, 150, 200
_LOG_OUT_OF_REACH = -1500


class HopPilot(NamedTuple):
    """Entry m is for m failures, from 0."""

    tilts: Tilts
    windows: Windows
    log_at_least: Floats
    log_exactly: Floats


class _Trial(NamedTuple):
    margins: Floats
    """By attempt, with one beyond the tilted ones, and by sample."""
    log_weight: Floats
    energy: Floats
    noise: Floats


def pilot(link: Link, number: int, most_attempts: int, seed: int) -> HopPilot:
    top = min(most_attempts, MOST_TILTS)

    def normals(purpose: int) -> Floats:
        samples = np.arange(_SAMPLES)
        draws = (uniforms(seed, samples, number, attempt, purpose) for attempt in range(top + 1))
        return np.array([scatter(*pair)[:2] for pair in draws])

    draws = normals(PILOT_GAIN), math.sqrt(2) * normals(PILOT_NOISE)[:, 0]
    tilts, at_least, exactly = [], [], []
    tilt = Tilt()
    for failures in range(top + 1):
        tilt, trial = _fit(link, tilt._replace(attempts=failures), draws)
        failed = (trial.margins[:failures] < 0).all(axis=0)
        tilts.append(tilt)
        at_least.append(_log_mean(trial.log_weight[failed]))
        exactly.append(_log_mean(trial.log_weight[failed & (trial.margins[failures] >= 0)]))
        if at_least[-1] < _LOG_OUT_OF_REACH:
            break
    windows = Windows(link, len(tilts))
    return HopPilot(Tilts(link, tilts), windows, np.array(at_least), np.array(exactly))


def _fit(link: Link, tilt: Tilt, draws: tuple[Floats, Floats]) -> tuple[Tilt, _Trial]:
    """Moves the tilt to the mean of the samples that fail, or while few do, of the nearest ones."""
    trial, settled = _try(link, tilt, draws), 0
    is_random = link.los < 1 or not link.is_ideal
    for _ in range(_MOST_ROUNDS if tilt.attempts and is_random else 0):
        score = trial.margins[: tilt.attempts].max(axis=0)
        elite = (score < 0) | (score <= np.partition(score, _ELITE)[_ELITE])
        settled += (score < 0).sum() >= _ELITE / 2
        weights = softmax(trial.log_weight[elite])
        theta = _theta_for(link, tilt, float(weights @ trial.energy[elite]))
        tilt = tilt._replace(theta=theta, shift=max(0.0, float(weights @ trial.noise[elite])))
        trial = _try(link, tilt, draws)
        if settled == 2:
            break
    return tilt, trial


def _try(link: Link, tilt: Tilt, draws: tuple[Floats, Floats]) -> _Trial:
    walk = Walk(Tilts(link, [tilt]), np.zeros(_SAMPLES, np.int64))
    margins, energy, noise = [], np.zeros(_SAMPLES), np.zeros(_SAMPLES)
    for attempt in range(tilt.attempts + 1):
        (real, imaginary), fresh_noise = draws[0][attempt], draws[1][attempt]
        margins.append(walk.attempt(real, imaginary, None if link.is_ideal else fresh_noise))
        if attempt < tilt.attempts:
            energy, noise = energy + walk.gain, noise + walk.noise / tilt.attempts
    return _Trial(np.array(margins), -walk.log_ratios(slice(None))[:, 0], energy, noise)


def _theta_for(link: Link, tilt: Tilt, energy: float) -> float:
    def excess(log_theta: float) -> float:
        return math.log(mean_energy(link, tilt._replace(theta=math.exp(log_theta))) / energy)

    low, high = -10.0, 100.0
    if link.los == 1 or excess(low) <= 0:
        return 0.0
    return math.exp(high if excess(high) >= 0 else brentq(excess, low, high, xtol=1e-6))


def _log_mean(log_weights: Floats) -> float:
    return float(logsumexp(log_weights)) - math.log(_SAMPLES) if log_weights.size else -math.inf
