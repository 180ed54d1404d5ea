"""What each of theory's methods finds."""

from typing import NamedTuple

from simharq.theory.flow import Ints
from simharq.theory.logmath import Floats, log_sum


class Drop(NamedTuple):
    hop: int
    reason: str
    probability: float


class Decoding(NamedTuple):
    hop: int
    attempt: int
    probability: float


class Load(NamedTuple):
    hop: int
    utilisation: float
    mean_waiting_us: float


class Solution(NamedTuple):
    """All per generated packet."""

    log_pdp: float
    delays_ns: Ints
    """Rising."""
    log_delivered: Floats
    drops: list[Drop]
    decodings: list[Decoding]
    copies: float
    load: tuple[Load, ...] = ()
    error: float = 0.0
    """How far off any of its probabilities may be."""

    def log_late(self, deadline_ns: int) -> float:
        return float(log_sum(self.log_delivered[self.delays_ns > deadline_ns]))
