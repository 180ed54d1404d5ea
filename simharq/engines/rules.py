"""What follows a failed attempt, in arithmetic that suits scalars and arrays.

The batch engine and the rare sampler share it; in SimPy, it is what the timers bring about.
"""

from simharq.links import Values
from simharq_analysis.log.fates import BUDGET, FALSE_ACK, NACK_TIMEOUT

RETRY = 0


def retry_ns(hop: Values, lost: Values) -> Values:
    """From the start of an attempt until the sender knows what to do next."""
    return hop.round_trip_ns + lost * (hop.ack_timeout_ns - hop.round_trip_ns)


def after_failure(hop: Values, was_last: Values, lost: Values, misread: Values) -> Values:
    """RETRY, or the reason why a packet ends after a failed attempt: whichever comes first."""
    patience = hop.nack_timeout_ns
    next_copy = retry_ns(hop, lost) - hop.attempt_ns + hop.transmission_ns
    cut_off = (1 - was_last) * (next_copy > patience)
    false_ack = misread * (1 - cut_off * (patience < hop.nack_ns))
    return false_ack * FALSE_ACK + (1 - false_ack) * (was_last * BUDGET + cut_off * NACK_TIMEOUT)
