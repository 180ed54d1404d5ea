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
    borders: frozenset[int] = frozenset()
    """The hops on which a cluster ends, so that their receivers read no counter."""
    only_q: tuple[tuple[int, ...], ...] | None = None
    """For a strategy that is known by its tables alone."""
    edition: int = 0
    """From 1 for a user's policy, so that nothing is taken from the tables of an earlier call."""

    @property
    def is_policy(self) -> bool:
        """Searches may assume nothing of one."""
        return self.edition > 0

    def __str__(self) -> str:
        return self.name

    def counts_on(self, hop: int) -> bool:
        """Whether the packets on a hop carry a counter."""
        return self.counter and hop not in self.borders

    def budgets(self, q: tuple[int, ...], hop: int, before: Any, heard: Any) -> Any:
        """On a hop, after the one before it had a budget and used some: numbers, or arrays."""
        counter = before if hop > 1 and self.counts_on(hop - 1) else None
        return self.budget(Arrival(0, hop, q, heard, counter, 0)) + 0 * heard
