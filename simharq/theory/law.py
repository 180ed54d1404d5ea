"""What a hop does to a lone packet, for every budget it may have."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py

from simharq.scenario.chain import Chain, Hop
from simharq.theory.logmath import LOG_HALF, Floats, Tails, log, log_difference
from simharq.theory.outage import Outage, exact_outage


class HopLaw(NamedTuple):
    """Logarithms of probabilities, indexed by a number of attempts from 0."""

    decoded_at: Floats
    passed: Floats
    """Decoded within that budget."""
    exhausted: Floats
    """Dropped because that budget ran out."""
    misled: Floats
    """Dropped within that budget because a NACK was read as an ACK."""
    lost: Floats
    """Dropped within that budget, for either reason."""
    retry_ns: int


def hop_laws(chain: Chain, budgets: Sequence[int], outage: Outage = exact_outage) -> list[HopLaw]:
    """Each hop's law, up to the largest budget that it can have."""
    return [
        _law(hop, outage(chain, hop, max(budget, 1)))
        for hop, budget in zip(chain.hops, budgets, strict=True)
    ]


def _law(hop: Hop, outage: Tails) -> HopLaw:
    failed = np.minimum.accumulate(np.append(0.0, outage.lower))
    decoded = np.maximum.accumulate(np.append(-np.inf, outage.upper))
    first_decoded = np.where(
        failed[:-1] < LOG_HALF,
        log_difference(failed[:-1], failed[1:]),
        log_difference(decoded[1:], decoded[:-1]),
    )
    # Under the default timers, silence is a NACK on time and a duplicate delays no lone packet.
    # So the only feedback fault that matters is a NACK that arrives and is misread.
    false_ack = (1 - hop.loss) * hop.nack_to_ack
    heeded = xlog1py(np.arange(failed.size), -false_ack)
    decoded_at = np.append(-np.inf, first_decoded + heeded[:-1])
    misled = np.logaddexp.accumulate(np.append(-np.inf, failed[1:] + heeded[:-1] + log(false_ack)))
    return HopLaw(
        decoded_at=decoded_at,
        passed=np.logaddexp.accumulate(decoded_at) if false_ack else decoded,
        exhausted=failed + heeded,
        misled=misled,
        lost=np.logaddexp(failed + heeded, misled),
        retry_ns=hop.attempt_ns + hop.nack_ns,
    )
