"""What the copies that a receiver holds add up to, and the chance that a decoder adds."""

import math

from simharq.links import Values
from simharq.links.fading import scatter_energy, scatter_parts
from simharq.links.philox import NOISE, uniforms

CHASE, TYPE_1, INCREMENTAL = range(3)
COMBINING = {"chase": CHASE, "none": TYPE_1, "incremental": INCREMENTAL}
_SQRT_2 = math.sqrt(2)
LOUDEST_NOISE = 8.6
"""No `decoder_noise` reaches it, as no uniform is below 2⁻⁵³."""
QUIET_NOISE = 2.4
QUIET_UNIFORM = math.exp(-(QUIET_NOISE**2) / 2)
"""A noise whose first uniform is above this is below QUIET_NOISE."""


def combine(combining: int, held: Values, copy: Values) -> Values:
    """The SNR that one copy would need to be worth as much as those held and the new one."""
    if combining == CHASE:
        return held + copy
    if combining == INCREMENTAL:
        # Mutual information adds: 1 + combined = (1 + held)·(1 + copy).
        return held + copy + held * copy
    return copy


def decoder_noise(seed: int, packet: Values, hop: int, attempt: int, combining: int) -> Values:
    """The standard normal that decides a noisy decoder: one per hop, or per attempt under Type-1.

    It is the model's uniform draw on another scale: z > x has the probability Q(x).
    """
    first, second = noise_uniforms(seed, packet, hop, attempt, combining)
    return noise_from(scatter_energy(first), second)


def noise_uniforms(
    seed: int, packet: Values, hop: int, attempt: int, combining: int
) -> tuple[Values, Values]:
    return uniforms(seed, packet, hop, attempt if combining == TYPE_1 else 1, NOISE)


def noise_from(energy: Values, uniform: Values) -> Values:
    return _SQRT_2 * scatter_parts(energy, uniform)[0]
