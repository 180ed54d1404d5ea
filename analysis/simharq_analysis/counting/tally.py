"""What is kept of many packets: counts that add up across chunks, workers and machines."""

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq_analysis.counting.course import Course, whole_course
from simharq_analysis.counting.rounding import MOST_DELAYS, rounded_up
from simharq_analysis.counting.runs import Runs

Ints = NDArray[np.int64]
_OVERHEAD_IN_FATES = 100
_SMALL = 2**16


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
    forwarding_ns: int = 0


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
    runs: Runs = field(default_factory=Runs)
    copies: int = 0
    """Sent, as far as that is known."""
    rounded: bool = False
    """Whether some delays are `rounded_up`."""

    @property
    def packets(self) -> int:
        return int(self.counts.sum())

    def plus(self, others: Sequence["Tally"]) -> "Tally":
        """The others are of the packets that follow, in order."""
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
        return replace(
            total,
            split=split,
            course=whole_course(courses) if courses else None,
            runs=functools.reduce(Runs.then, (tally.runs for tally in tallies)),
            copies=sum(tally.copies for tally in tallies),
            rounded=any(tally.rounded for tally in tallies),
        )

    def bounded(self, deadline_ns: int) -> "Tally":
        """Rounded, if its delays are too many. Its course still has their exact sum."""
        if self.course is None or not (self.rounded or self.fates.size > MOST_DELAYS):
            return self
        fewer = count_fates(rounded_up(self.fates, deadline_ns), self.counts, self.first_packet)
        columns = {name: getattr(fewer, name) for name in ("fates", "counts", "first_packet")}
        return replace(self, rounded=True, **columns)


def count_fates(fates: Ints, counts: Ints, packets: Ints) -> Tally:
    """The tally of fates that may repeat."""
    order = np.argsort(fates, kind="stable")
    rising = fates[order]
    starts = np.flatnonzero(np.diff(rising, prepend=rising[:1] - 1))
    return Tally(
        rising[starts],
        np.add.reduceat(counts[order], starts),
        np.minimum.reduceat(packets[order], starts),
    )


class RunningTally:
    """A sum whose time and memory stay in proportion, even if nearly every fate is new."""

    def __init__(self, deadline_ns: int) -> None:
        self._deadline_ns = deadline_ns
        self._parts: list[Tally] = []
        self._waiting = 0

    def add(self, tally: Tally) -> None:
        self._parts.append(tally)
        self._waiting += tally.fates.size + _OVERHEAD_IN_FATES
        if self._waiting > min(2 * self._parts[0].fates.size, MOST_DELAYS) / 2 + _SMALL:
            self.total()

    def total(self) -> Tally:
        first, *others = self._parts
        total = (first.plus(others) if others else first).bounded(self._deadline_ns)
        self._parts, self._waiting = [total], 0
        return total
