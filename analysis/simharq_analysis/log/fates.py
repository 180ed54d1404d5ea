"""A packet's fate as one integer: its delay in nanoseconds if delivered, a negative code if not."""

from typing import Any

REASONS = ("unknown", "budget", "nack_timeout", "false_ack", "queue_full", "expired", "lost")
UNKNOWN, BUDGET, NACK_TIMEOUT, FALSE_ACK, QUEUE_FULL, EXPIRED, LOST = range(7)
UNFINISHED = -1
MOST_REASONS = 256
"""A testbed's log may bring reasons of its own."""


def dropped(hop: Any, reason: Any) -> Any:
    """The fate of packets dropped on a hop (0 if unknown) for a reason; numbers or arrays."""
    return UNFINISHED - 1 - (hop * MOST_REASONS + reason)


def hop_and_reason(fate: Any) -> tuple[Any, Any]:
    """The inverse of `dropped`."""
    code = UNFINISHED - 1 - fate
    return code // MOST_REASONS, code % MOST_REASONS
