"""How many copies a lone packet needs under Doppler and chase combining, by tilted samples."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import j0

from simharq.engines.rare.tilt import Floats
from simharq.scenario.chain import Hop
from simharq.scenario.problems import refusal

_MOST_COPIES, _SAMPLES, _OUT_OF_REACH = 64, 600_000, 1e-100


def copies_needed(hop: Hop, number: int, most: int, seed: int) -> tuple[Floats, Floats]:
    """The chances of 1, 2, … copies and of more than the most, with their relative errors."""
    if most > _MOST_COPIES:
        raise refusal(
            "protocol.q", f"under Doppler, --rare covers {_MOST_COPIES} attempts on a hop"
        )
    link, draw, starts_ns = (
        hop.link,
        np.random.default_rng([seed, number]),
        hop.copy_starts_ns(most),
    )
    lags = 2e-9 * math.pi * (link.doppler_hz or 0) * (starts_ns[:, None] - starts_ns)
    powers, modes = np.linalg.eigh((1 - link.los) * j0(lags))
    mixing, limit = modes * np.sqrt(np.maximum(powers, 0)), link.decoding_snr / link.snr
    chances, errors = np.zeros((2, most + 1))
    for failures in range(most + 1):
        energies, weights = _tilted(
            mixing[: failures + 1], math.sqrt(link.los), failures, limit, draw
        )
        failed = energies[:failures].sum(axis=0) < limit
        hits = weights * (failed & ((energies.sum(axis=0) >= limit) | (failures == most)))
        if hits.any():
            chances[failures], errors[failures] = (
                hits.mean(),
                (hits / hits.mean()).std() / math.sqrt(hits.size),
            )
        if (weights * failed).mean() < _OUT_OF_REACH:
            break
    return chances / chances.sum(), errors


def _tilted(
    mixing: Floats, sight: float, failures: int, limit: float, draw: np.random.Generator
) -> tuple[Floats, Floats]:
    """|h|² by copy and sample, and weights that undo the tilt exp(−θ·Σ|h|²) of the failures."""
    mixing = np.linalg.qr(mixing.T).R.T
    powers, modes = np.linalg.eigh(mixing[:failures].T @ mixing[:failures])
    powers, mixing = np.maximum(powers, 0), mixing @ modes
    pull = sight * mixing[:failures].sum(axis=0)

    def excess(log_theta: float) -> float:
        shrink = 1 / (1 + math.exp(log_theta) * powers)
        mean = sight - mixing[:failures] @ (math.exp(log_theta) * pull * shrink)
        return float(mean @ mean + powers @ shrink - limit)

    theta = math.exp(brentq(excess, -20, 60)) if excess(-20) > 0 > excess(60) else 0
    shrink = 1 / (1 + theta * powers)
    plain = draw.standard_normal((2, len(powers), _SAMPLES // max(2, failures))) / math.sqrt(2)
    drawn = plain * np.sqrt(shrink)[:, None]
    drawn[0] -= (theta * pull * shrink)[:, None]
    energies = (sight + mixing @ drawn[0]) ** 2 + (mixing @ drawn[1]) ** 2
    return energies, np.exp(np.log(shrink).sum() + (plain**2 - drawn**2).sum(axis=(0, 1)))
