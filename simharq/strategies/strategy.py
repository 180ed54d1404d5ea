"""What a strategy is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(slots=True)
class Arrival:
    """What a node knows when it sets its budget for a packet."""

    packet: int
    hop: int
    """The hop on which the node will send."""
    q: tuple[int, ...]
    """The allocation; the node's own entry is ``q[hop - 1]``."""
    heard: int
    """The copies it needed to decode; 0 at the source."""
    counter: int | None
    """The previous sender's budget, if the strategy carries a counter."""
    age_ns: int
    """The time since the packet was generated."""


@dataclass(frozen=True)
class Strategy:
    name: str
    budget: Callable[[Arrival], int]
    """A pure function of hop, q, heard and counter, in arithmetic that also suits arrays."""
    counter: bool = False
    """Whether senders write their budget into the packet, which costs each relay its crypto."""
    inherits: bool = True
    """Whether a hop can have more attempts than its own."""

    def __str__(self) -> str:
        return self.name

    def budgets(self, q: tuple[int, ...], hop: int, before: Any, heard: Any) -> Any:
        """On a hop, after the one before it had a budget and used some: numbers, or arrays."""
        counter = before if self.counter and hop > 1 else None
        return self.budget(Arrival(0, hop, q, heard, counter, 0)) + 0 * heard
