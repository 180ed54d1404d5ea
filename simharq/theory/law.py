"""What a hop does to a lone packet, for every budget it may have."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlog1py

from simharq.scenario.chain import Chain, Hop
from simharq.theory.links.outage import Outage, exact_outage
from simharq.theory.logmath import LOG_HALF, Floats, Tails, log, log_difference


class HopLaw(NamedTuple):
    """Logarithms of probabilities, indexed by a number of attempts from 0."""

    decoded_at: Floats
    passed: Floats
    """Decoded within that budget."""
    exhausted: Floats
    """Dropped because that budget ran out."""
    abandoned: Floats
    """Dropped within that budget because one end gave up: see `_giving_up`."""
    lost: Floats
    """Dropped within that budget, for either reason."""
    retries_ns: NDArray[np.int64]
    """The time lost by then; only a lower bound, unless the chain has fixed steps."""


def hop_laws(chain: Chain, budgets: Sequence[int], outage: Outage = exact_outage) -> list[HopLaw]:
    """Each hop's law, up to the largest budget that it can have. Expiry is no part of it."""
    assert not chain.counted_hops
    return [
        _law(hop, outage(chain, hop, max(budget, 1)))
        for hop, budget in zip(chain.hops, budgets, strict=True)
    ]


def first_decoded(outage: Tails) -> tuple[Floats, Floats]:
    """ln P of being undecoded after 0, 1, … copies, and of being decoded at copy 1, 2, …"""
    failed = np.minimum.accumulate(np.append(0.0, outage.lower))
    decoded = np.maximum.accumulate(np.append(-np.inf, outage.upper))
    return failed, np.where(
        failed[:-1] < LOG_HALF,
        log_difference(failed[:-1], failed[1:]),
        log_difference(decoded[1:], decoded[:-1]),
    )


def _law(hop: Hop, outage: Tails) -> HopLaw:
    failed, first = first_decoded(outage)
    decoded = np.maximum.accumulate(np.append(-np.inf, outage.upper))
    giving_up = _giving_up(hop)
    copies, size = np.arange(failed.size), hop.repetitions
    earlier = np.maximum(copies - 1, 0)
    answered = earlier // size
    heeded, heeded_too = xlog1py(answered, -giving_up), xlog1py(-(-copies // size), -giving_up)
    decoded_at = np.append(-np.inf, first) + heeded
    # The last bundle may be short; the earlier ones are whole.
    at_last = np.where(copies > 0, failed + heeded + log(giving_up), -np.inf)
    abandoned = np.logaddexp(np.logaddexp.accumulate(at_last[::size])[answered], at_last)
    return HopLaw(
        decoded_at=decoded_at,
        passed=np.logaddexp.accumulate(decoded_at) if giving_up else decoded,
        exhausted=failed + heeded_too,
        abandoned=abandoned,
        lost=np.logaddexp(failed + heeded_too, abandoned),
        retries_ns=hop.copy_starts_ns(failed.size)[earlier],
    )


def _giving_up(hop: Hop) -> float:
    """The chance that a failed bundle is the last to be heard, whatever the budget.

    The sender takes the NACK for an ACK, or the retry comes after the receiver's timer. Faults of
    an ACK only cause duplicates, which do nothing to a lone packet.
    """
    return min(1.0, (1 - hop.loss) * hop.nack_to_ack + cut_off(hop))


def cut_off(hop: Hop) -> float:
    """The chance that the receiver's timer ends before the retry that a failure calls for."""
    if hop.nack_ns + hop.transmission_ns > hop.nack_timeout_ns:
        return 1.0
    after_silence_ns = hop.ack_timeout_ns - hop.processing_ns
    return hop.loss if after_silence_ns > hop.nack_timeout_ns else 0.0
