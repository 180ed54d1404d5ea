"""Philox4x32-10 (Salmon et al., 2011): each random number is a pure function of its address."""

import numpy as np

from simharq.links import Values

GAIN, NOISE, FEEDBACK, ARRIVAL, PROPOSAL, PILOT_GAIN, PILOT_NOISE, CELL = range(8)
SHARED_WAVE, OWN_WAVE = 8, 9
"""What a draw is for. Stored seeds depend on these numbers."""

_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)
_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
_ONE = np.float64(1).view(np.uint64)


def philox(
    a: Values, b: Values, c: Values, d: Values, key: Values
) -> tuple[Values, Values, Values, Values]:
    """Four random words from four counter words, each of 32 bits in a uint64."""
    low_key, high_key = key & _LOW, key >> _HALF
    for _ in range(10):
        left, right = _MULTIPLIERS[0] * a, _MULTIPLIERS[1] * c
        a, b = (right >> _HALF) ^ b ^ low_key, right & _LOW
        c, d = (left >> _HALF) ^ d ^ high_key, left & _LOW
        low_key, high_key = (low_key + _KEY_STEPS[0]) & _LOW, (high_key + _KEY_STEPS[1]) & _LOW
    return a, b, c, d


def unit_interval(high: Values, low: Values) -> Values:
    """One of 2^52 evenly spaced numbers strictly between 0 and 1."""
    mantissa = (high << np.uint64(20)) | (low >> np.uint64(12))
    return np.uint64(mantissa | _ONE).view(np.float64) - (1 - 2.0**-53)


def words(
    seed: int, packet: Values, hop: int, attempt: int, purpose: int
) -> tuple[Values, Values, Values, Values]:
    """The 128 random bits at one address."""
    number = np.uint64(packet)
    place = np.uint64(hop + (purpose << 16)) & _LOW
    # The first round multiplies words 0 and 2, so those hold what a block of packets shares.
    return philox(place, number & _LOW, np.uint64(attempt) & _LOW, number >> _HALF, np.uint64(seed))


def uniforms(
    seed: int, packet: Values, hop: int, attempt: int, purpose: int
) -> tuple[Values, Values]:
    """The two independent uniforms at one address."""
    a, b, c, d = words(seed, packet, hop, attempt, purpose)
    return unit_interval(a, b), unit_interval(c, d)
