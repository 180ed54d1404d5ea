"""Runs of violations: packets in a row that are dropped or late."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq_analysis.log.fates import UNFINISHED


class Runs(NamedTuple):
    """Of consecutive packets. The runs at either end may go on beyond them."""

    packets: int = 0
    leading: int = 0
    inner: Mapping[int, int] = {}
    """How many there are of each length."""
    trailing: int = 0
    """If all the packets are violations, they count both as leading and as trailing."""

    def then(self, later: "Runs") -> "Runs":
        unbroken, later_unbroken = self.leading == self.packets, later.leading == later.packets
        inner = Counter(self.inner)
        inner.update(later.inner)
        if not (unbroken or later_unbroken) and self.trailing + later.leading:
            inner[self.trailing + later.leading] += 1
        return Runs(
            self.packets + later.packets,
            self.leading + unbroken * later.leading,
            inner,
            later.trailing + later_unbroken * self.trailing,
        )

    def by_length(self) -> dict[int, int]:
        ends = [self.leading] if self.leading == self.packets else [self.leading, self.trailing]
        return dict(sorted((Counter(self.inner) + Counter(filter(None, ends))).items()))


def runs_of(fates: NDArray[np.int64], deadline_ns: int) -> Runs:
    violated = (fates < UNFINISHED) | (fates > deadline_ns)
    return runs_between(np.flatnonzero(np.diff(violated, prepend=False, append=False)), fates.size)


def runs_between(edges: NDArray[np.integer], packets: int) -> Runs:
    """``edges`` holds each run's first packet and the one after its last, in turn."""
    lengths = edges[1::2] - edges[::2]
    leads, trails = bool(edges.size and edges[0] == 0), bool(edges.size and edges[-1] == packets)
    counts = np.bincount(lengths[int(leads) : lengths.size - trails])
    inner = {length: int(counts[length]) for length in np.flatnonzero(counts).tolist()}
    return Runs(packets, int(lengths[0]) if leads else 0, inner, int(lengths[-1]) if trails else 0)
