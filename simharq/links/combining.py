"""What the copies that a receiver holds add up to, and the chance that a decoder adds."""

import math

from simharq.links import Values
from simharq.links.fading import scatter
from simharq.links.philox import NOISE, uniforms

CHASE, TYPE_1, INCREMENTAL = range(3)
COMBINING = {"chase": CHASE, "none": TYPE_1, "incremental": INCREMENTAL}
_SQRT_2 = math.sqrt(2)


def combine(combining: int, held: Values, copy: Values) -> Values:
    """The SNR that one copy would need to be worth as much as those held and the new one."""
    if combining == CHASE:
        return held + copy
    if combining == INCREMENTAL:
        # Mutual information adds: 1 + combined = (1 + held)·(1 + copy).
        return held + copy + held * copy
    return copy


def dispersion(combining: int, held: Values, copy: Values, combined: Values) -> Values:
    """V in nats², after one more copy: 1 − (1 + snr)^−2, summed over incremental copies."""
    snr = copy if combining == INCREMENTAL else combined
    latest = snr * (2 + snr) / ((1 + snr) * (1 + snr))
    return held + latest if combining == INCREMENTAL else latest


def decoder_noise(seed: int, packet: Values, hop: int, attempt: int, combining: int) -> Values:
    """The standard normal that decides a noisy decoder: one per hop, or per attempt under Type-1.

    It is the model's uniform draw on another scale: z > x has the probability Q(x).
    """
    first, second = uniforms(seed, packet, hop, attempt if combining == TYPE_1 else 1, NOISE)
    return _SQRT_2 * scatter(first, second)[0]
