"""What is kept of many packets: counts that add up across chunks, workers and machines."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
_OVERHEAD_IN_FATES = 100


@dataclass(frozen=True)
class Tally:
    fates: Ints
    """Distinct and ascending."""
    counts: Ints
    first_packet: Ints
    """The first packet that met each fate."""
    attempts: Counter[tuple[int, int, bool]] = field(default_factory=Counter)
    """Copies by (hop, attempt, decoded)."""
    load: Counter[tuple[int, str]] = field(default_factory=Counter)
    """By hop: packets ``served``, and their ``busy_ns`` and ``waiting_ns``."""
    split_ns: Counter[str] = field(default_factory=Counter)
    """The delivered packets' total delay, by what it was spent on."""

    @property
    def packets(self) -> int:
        return int(self.counts.sum())

    def plus(self, others: Sequence["Tally"]) -> "Tally":
        tallies = [self, *others]
        total = count_fates(
            np.concatenate([tally.fates for tally in tallies]),
            np.concatenate([tally.counts for tally in tallies]),
            np.concatenate([tally.first_packet for tally in tallies]),
        )
        for tally in tallies:
            total.attempts.update(tally.attempts)
            total.load.update(tally.load)
            total.split_ns.update(tally.split_ns)
        return total


def count_fates(fates: Ints, counts: Ints, packets: Ints) -> Tally:
    """The tally of fates that may repeat."""
    order = np.argsort(fates, kind="stable")
    distinct, starts = np.unique(fates[order], return_index=True)
    return Tally(
        distinct,
        np.add.reduceat(counts[order], starts),
        np.minimum.reduceat(packets[order], starts),
    )


class RunningTally:
    """A sum whose time and memory stay in proportion, even if nearly every fate is new."""

    def __init__(self) -> None:
        self._parts: list[Tally] = []
        self._waiting = 0

    def add(self, tally: Tally) -> None:
        self._parts.append(tally)
        self._waiting += tally.fates.size + _OVERHEAD_IN_FATES
        if self._waiting > 2 * self._parts[0].fates.size + 64 * _OVERHEAD_IN_FATES:
            self.total()

    def total(self) -> Tally:
        if len(self._parts) > 1:
            self._parts, self._waiting = [self._parts[0].plus(self._parts[1:])], 0
        return self._parts[0]
