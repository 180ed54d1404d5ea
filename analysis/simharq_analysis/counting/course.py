"""What is kept of the order and the times of packets that may affect each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simharq_analysis.counting.batches import Batches, Ints, batches_of, joined


class Period(NamedTuple):
    """From the first to the last of some instants."""

    instants: int = 0
    first_ns: int = 2**63 - 1
    last_ns: int = -(2**63)

    def plus(self, other: "Period") -> "Period":
        return Period(
            self.instants + other.instants,
            min(self.first_ns, other.first_ns),
            max(self.last_ns, other.last_ns),
        )

    @property
    def length_ns(self) -> float:
        """With one mean gap more, so that each instant has a gap of its own."""
        gaps = self.instants - 1
        return (self.last_ns - self.first_ns) * self.instants / gaps if gaps > 0 else 0


def period_of(times_ns: Ints) -> Period:
    if not times_ns.size:
        return Period()
    return Period(times_ns.size, int(times_ns.min()), int(times_ns.max()))


class Course(NamedTuple):
    batches: Batches
    generations: Period
    deliveries: Period
    overlapping: bool
    """Whether a packet was generated while the one before it was still on its way."""


def course_of(generated_ns: Ints, fates: Ints, position: int, deadline_ns: int) -> Course:
    """Of packets in order of generation; ``position`` counts those that came before."""
    return Course(
        batches_of(fates, position, deadline_ns),
        period_of(generated_ns),
        period_of((generated_ns + fates)[fates >= 0]),
        bool((np.diff(generated_ns) < fates[:-1]).any()),
    )


def whole_course(parts: Sequence[Course]) -> Course:
    generations = deliveries = Period()
    for part in parts:
        generations = generations.plus(part.generations)
        deliveries = deliveries.plus(part.deliveries)
    batches = joined([part.batches for part in parts])
    return Course(batches, generations, deliveries, any(part.overlapping for part in parts))
