"""Packets' names as numbers, and the gaps in a sequence of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simharq_analysis.log.rows import codes_of
from simharq_analysis.support.errors import InputError

Ints = NDArray[np.int64]
_MOST_MISSING_EACH, _MOST_MISSING = 100, 10**7
_SHORTEST_CYCLE = 16


class Names(NamedTuple):
    """By row."""

    keys: Ints
    """Equal for equal names."""
    numbers: Ints | None
    """The last part of each name, if it is a whole number."""
    series: Ints | None
    """What the other parts come to, if there are any."""

    def at(self, rows: Ints | NDArray[np.bool_]) -> "Names":
        keys = self.keys[rows]
        numbers = (
            keys
            if self.numbers is self.keys
            else None
            if self.numbers is None
            else self.numbers[rows]
        )
        return Names(keys, numbers, None if self.series is None else self.series[rows])

    @property
    def are_plain(self) -> bool:
        """Whether the keys are the log's own numbers."""
        return self.numbers is self.keys


def names_of(*files: Sequence[pa.ChunkedArray]) -> Names:
    """Of the rows of one file after another's."""
    if len(set(map(len, files))) > 1:
        raise InputError("the two files name their packets by different numbers of columns")
    parts = []
    for columns in zip(*files, strict=True):
        kind = columns[0].type if len({column.type for column in columns}) == 1 else pa.string()
        parts.append(
            pa.chunked_array([chunk for c in columns for chunk in c.cast(kind).chunks], kind)
        )
    numbers = np.asarray(parts[-1]) if pa.types.is_integer(parts[-1].type) else None
    if len(parts) == 1:
        return Names(codes_of(parts[0]) if numbers is None else numbers, numbers, None)
    series = keys = codes_of(parts[0])
    for part in parts[1:]:
        series, codes = keys, codes_of(part)
        keys = codes_of(pa.chunked_array([keys * (codes.max() + 1) + codes]))
    return Names(keys, numbers, series)


class Gaps(NamedTuple):
    """One entry for each."""

    before: Ints
    after: Ints
    """The packets on either side, by their places."""
    missing: Ints

    def times_ns(self, generated_ns: Ints) -> Ints:
        """Of the missing packets, spread evenly over each gap."""
        start, stop = (
            np.repeat(generated_ns[ends], self.missing) for ends in (self.before, self.after)
        )
        return start + (
            (stop - start) * (self.ranks() / np.repeat(self.missing + 1, self.missing))
        ).astype(np.int64)

    def ranks(self) -> Ints:
        """Of each missing packet in its gap, from 1."""
        firsts = np.repeat(self.missing.cumsum() - self.missing, self.missing)
        return np.asarray(np.arange(1, firsts.size + 1) - firsts)


def gaps_in(names: Names) -> Gaps | None:
    """Of packets in order of generation. None if their names are no sequence numbers."""
    if names.numbers is None:
        return None
    if names.series is None:
        gaps = _gaps(names.numbers)
    else:
        order = np.argsort(names.series, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(names.series[order])) + 1)
        each = [(rows, _gaps(names.numbers[rows])) for rows in groups]
        columns = [(rows[found.before], rows[found.after], found.missing) for rows, found in each]
        gaps = Gaps(*map(np.concatenate, zip(*columns, strict=True)))
    most = min(max(_MOST_MISSING_EACH * names.keys.size, 10**4), names.keys.size + _MOST_MISSING)
    return gaps if gaps.missing.sum(dtype=float) <= most else None


def _gaps(numbers: Ints) -> Gaps:
    steps, order = np.diff(numbers), np.arange(numbers.size)
    if (steps <= 0).any():
        cycle = 1 << int(numbers.max()).bit_length()
        if cycle >= _SHORTEST_CYCLE and (wraps := steps < -cycle // 2).any():
            # A counter that wrapped may have skipped some; one that was reset has not.
            around = steps + cycle
            stragglers = steps > cycle - cycle // 8
            steps = np.where(
                wraps, np.where(around <= cycle // 8, around, 1), steps - cycle * stragglers
            )
        unwrapped = np.append(0, steps.cumsum())
        order = np.argsort(unwrapped, kind="stable")
        steps = np.diff(unwrapped[order])
    places = np.flatnonzero(steps > 1)
    return Gaps(order[places], order[places + 1], steps[places] - 1)
