"""A hop's first fade in two steps: a cell of the unit square, and then a point in that cell.

The point is uniform on the square, as any other attempt's is. But the cell is drawn by its rank
from the weakest up, and one Philox call gives the ranks of eight packets. Above some rank the gain
is too high to fail wherever the point falls, so an engine that needs only outcomes can stop there.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.links import Values
from simharq.links.fading import power_gain, scatter_energy, scatter_parts
from simharq.links.philox import CELL, GAIN, unit_interval, words

GROUP = 8
"""The packets whose ranks one call gives, in 16 bits each."""
_BITS = 6
_SIDE = 2**_BITS
_RANK_MASKS = np.uint64((_SIDE**2 - 1) * 0x0001_0001_0001_0001)
_HALF, _REST = np.uint64(32), np.uint64(32 - _BITS)


def group_ranks(seed: int, group: Values, hop: int) -> tuple[Values, Values]:
    """The ranks of the packets from GROUP × group on, lowest bits first, in two uint64."""
    a, b, c, d = words(seed, group, hop, 1, CELL)
    return (a | b << _HALF) & _RANK_MASKS, (c | d << _HALF) & _RANK_MASKS


def cells_of(seed: int, packets: range, hop: int, los: float) -> NDArray[np.uint16]:
    groups = np.arange(packets.start // GROUP, (packets.stop - 1) // GROUP + 1)
    ranks = np.stack(group_ranks(seed, groups, hop), axis=1).view(np.uint16).ravel()
    return ranking(los).cells[ranks[packets.start % GROUP :][: len(packets)]]


def point_in_cell(seed: int, packet: Values, hop: int, cell: Values) -> tuple[Values, Values]:
    """The two uniforms of a first attempt, whose leading bits are the cell's row and column."""
    a, b, c, d = words(seed, packet, hop, 1, GAIN)
    bits = np.uint64(_BITS)
    row, column = np.uint64(cell) >> bits, np.uint64(cell) & np.uint64(_SIDE - 1)
    return unit_interval(row << _REST | a >> bits, b), unit_interval(column << _REST | c >> bits, d)


class Ranking(NamedTuple):
    cells: NDArray[np.uint16]
    least_gains: NDArray[np.float64]
    """Rising bounds that |h|² stays above in each cell, with room for rounding."""


@functools.lru_cache(maxsize=256)
def ranking(los: float) -> Ranking:
    edges = np.maximum(np.arange(_SIDE + 1) / _SIDE, 2.0**-54)
    radius, cosine = np.sqrt(np.abs(scatter_energy(edges))), scatter_parts(1.0, edges)[0]
    # The cosine turns only on edges, and the gain is a parabola in the radius.
    cosine = np.minimum(cosine[:-1], cosine[1:])
    vertex = -cosine * np.sqrt(los / (1 - los or 1))
    radius = np.clip(vertex, radius[1:, None], radius[:-1, None])
    least = power_gain(los, radius * cosine, radius * radius).ravel()
    order = np.argsort(least, kind="stable")
    return Ranking(order.astype(np.uint16), least[order] - 1e-9)
