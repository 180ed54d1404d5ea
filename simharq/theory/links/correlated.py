"""Chase combining under correlated fading: a quadratic form in Gauss–Markov scatter."""

import numpy as np

from simharq.scenario.network import Link
from simharq.theory.links.quadratic import log_tails
from simharq.theory.logmath import Floats, Tails, bisect


def correlated_chase(link: Link, attempts: int) -> Tails:
    limit = np.array([link.threshold / link.scattered_snr])
    tails = []
    # Forms of similar size go together, padded with terms of order 0.
    for first in range(1, attempts + 1, 16):
        sizes = np.arange(first, min(first + 16, attempts + 1))[:, None]
        scale, overlap = _modes(link.correlation, sizes)
        order = (scale > 0).astype(np.float64)
        tails.append(log_tails(limit.repeat(len(sizes)), scale, order, link.k_factor * overlap))
    return Tails(*np.concatenate(tails, axis=1))


def _modes(rho: float, sizes: np.ndarray) -> tuple[Floats, Floats]:
    """The eigenvalues of each matrix ρ^|i − j|, and the squared sums of their unit eigenvectors.

    The eigenvectors are sinusoids (Kac, Murdock and Szegő, 1953). Solving for their frequencies
    keeps every digit of the small eigenvalues, which a numerical eigensolver loses as ρ nears 1.
    """
    mode = np.minimum(np.arange(sizes.max()), sizes - 1)

    def is_above(angle: Floats) -> np.ndarray:
        phase = np.arctan2(1 - rho + 2 * rho * np.sin(angle / 2) ** 2, rho * np.sin(angle))
        return np.asarray((sizes + 1) * angle - 2 * phase > mode * np.pi)

    # Each of these disjoint brackets holds a root, and there are only as many roots as brackets.
    angle = bisect(is_above, mode * np.pi / (sizes + 1), (mode + 1) * np.pi / (sizes + 1), 80)
    half_sine = np.sin(angle / 2)
    scale = (1 - rho) * (1 + rho) / ((1 - rho) ** 2 + 4 * rho * half_sine**2)
    norm = (sizes + np.sin(sizes * angle) / np.sin(angle)) / 2
    symmetric, exists = mode % 2 == 0, np.arange(sizes.max()) < sizes
    overlap = (np.sin(sizes * angle / 2) / half_sine) ** 2 / norm
    return scale * exists, overlap * (symmetric & exists)
