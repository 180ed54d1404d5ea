"""What is kept of many packets: counts that add up across chunks, workers and machines."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq_analysis.counting.course import Course, whole_course

Ints = NDArray[np.int64]
_OVERHEAD_IN_FATES = 100


class Attempt(NamedTuple):
    hop: int
    number: int


class Split(NamedTuple):
    """The total delay of some delivered packets, by what it was spent on."""

    packets: int = 0
    transmission_ns: int = 0
    processing_ns: int = 0
    nack_ns: int = 0
    crypto_ns: int = 0
    waiting_ns: int = 0


class Service(NamedTuple):
    """What one hop's sender did for the counted packets."""

    served: int = 0
    busy_ns: int = 0
    waiting_ns: int = 0
    first_start_ns: int = 2**63 - 1
    last_end_ns: int = -(2**63)

    def plus(self, other: "Service") -> "Service":
        return Service(
            self.served + other.served,
            self.busy_ns + other.busy_ns,
            self.waiting_ns + other.waiting_ns,
            min(self.first_start_ns, other.first_start_ns),
            max(self.last_end_ns, other.last_end_ns),
        )


@dataclass(frozen=True)
class Tally:
    fates: Ints
    """Distinct and ascending."""
    counts: Ints
    first_packet: Ints
    """The first packet that met each fate."""
    tried: Counter[Attempt] = field(default_factory=Counter)
    decoded: Counter[Attempt] = field(default_factory=Counter)
    load: dict[int, Service] = field(default_factory=dict)
    """By hop."""
    split: Split = field(default_factory=Split)
    course: Course | None = None
    """None for packets that are known to be independent."""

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
            total.tried.update(tally.tried)
            total.decoded.update(tally.decoded)
            for hop, service in tally.load.items():
                total.load[hop] = service.plus(total.load.get(hop, Service()))
        courses = [tally.course for tally in tallies if tally.course]
        split = Split(*map(sum, zip(*(tally.split for tally in tallies), strict=True)))
        return replace(total, split=split, course=whole_course(courses) if courses else None)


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
