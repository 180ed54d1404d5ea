"""The protocol as it plays out for a lone packet, in arithmetic that suits scalars and arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simharq.links import Values
from simharq.scenario.chain import Chain
from simharq_analysis.log.fates import BUDGET, FALSE_ACK, NACK_TIMEOUT

OWN_ONLY, ALL_LEFT, LAST_LEFT = range(3)
STRATEGY = {
    "non-cumulative": OWN_ONLY,
    "fully-cumulative": ALL_LEFT,
    "one-hop-listening": LAST_LEFT,
}
RETRY = 0

_MEASURES = "los snr rate correlation decoding_snr loss nack_to_ack"
_TIMES = "transmission_ns attempt_ns nack_ns ack_timeout_ns nack_timeout_ns"
_HOP = np.dtype(
    [(name, np.float64) for name in _MEASURES.split()]
    + [(name, np.int64) for name in (*_TIMES.split(), "q")]
)


def hop_records(chain: Chain, q: Sequence[int]) -> NDArray[np.void]:
    """The hops and their budgets as a record array, which compiled code can read."""
    names = f"{_MEASURES} {_TIMES}".split()
    rows = [
        (*(getattr(hop, name) for name in names), own)
        for hop, own in zip(chain.hops, q, strict=True)
    ]
    return np.array(rows, dtype=_HOP)


def inherited(strategy: int, own: int, budget: Values, used: Values) -> Values:
    """The attempts that a hop with q = own hands on, after using some of its budget."""
    if strategy == ALL_LEFT:
        return budget - used
    if strategy == LAST_LEFT:
        return np.maximum(own - used, 0)
    return 0 * used


def retry_ns(hop: Values, lost: Values) -> Values:
    """From the start of a failed attempt to the start of the next."""
    round_trip = hop["attempt_ns"] + hop["nack_ns"]
    return round_trip + lost * (hop["ack_timeout_ns"] - round_trip)


def after_failure(hop: Values, was_last: Values, lost: Values, misread: Values) -> Values:
    """RETRY, or the reason why a packet ends after a failed attempt: whichever comes first."""
    patience = hop["nack_timeout_ns"]
    next_copy = retry_ns(hop, lost) - hop["attempt_ns"] + hop["transmission_ns"]
    cut_off = (1 - was_last) * (next_copy > patience)
    false_ack = misread * (1 - cut_off * (patience < hop["nack_ns"]))
    return false_ack * FALSE_ACK + (1 - false_ack) * (was_last * BUDGET + cut_off * NACK_TIMEOUT)
