"""A hop's first fade in two steps: a cell of the unit square, and then a point in that cell.

The point is uniform on the square, as any other attempt's is. But one Philox call gives the cells
of eight packets, and in most cells the gain is too high to fail wherever the point falls. So an
engine that needs only the outcome can skip the point.
"""

import numpy as np
from numpy.typing import NDArray

from simharq.channel import Values
from simharq.channel.fading import power_gain, scatter_energy, scatter_parts
from simharq.channel.philox import CELL, GAIN, unit_interval, words

GROUP = 8
"""The packets whose cells one call gives, in 16 bits each."""
_BITS = 6
_SIDE = 2**_BITS
_CELL_MASKS = np.uint64((_SIDE**2 - 1) * 0x0001_0001_0001_0001)
_HALF, _REST = np.uint64(32), np.uint64(32 - _BITS)


def group_cells(seed: int, group: Values, hop: int) -> tuple[Values, Values]:
    """The cells of the packets from GROUP × group on, lowest bits first, in two uint64."""
    a, b, c, d = words(seed, group, hop, 1, CELL)
    return (a | b << _HALF) & _CELL_MASKS, (c | d << _HALF) & _CELL_MASKS


def cells_of(seed: int, packets: range, hop: int) -> NDArray[np.uint16]:
    groups = np.arange(packets.start // GROUP, (packets.stop - 1) // GROUP + 1)
    cells = np.stack(group_cells(seed, groups, hop), axis=1).view(np.uint16).ravel()
    return cells[packets.start % GROUP :][: len(packets)]


def point_in_cell(seed: int, packet: Values, hop: int, cell: Values) -> tuple[Values, Values]:
    """The two uniforms of a first attempt, whose leading bits are the cell's row and column."""
    a, b, c, d = words(seed, packet, hop, 1, GAIN)
    bits = np.uint64(_BITS)
    row, column = np.uint64(cell) >> bits, np.uint64(cell) & np.uint64(_SIDE - 1)
    return unit_interval(row << _REST | a >> bits, b), unit_interval(column << _REST | c >> bits, d)


def least_gains(los: float) -> NDArray[np.float64]:
    """By cell, a bound that |h|² stays above, with room for rounding."""
    edges = np.maximum(np.arange(_SIDE + 1) / _SIDE, 2.0**-54)
    radius, cosine = np.sqrt(np.abs(scatter_energy(edges))), scatter_parts(1.0, edges)[0]
    # The cosine turns only on edges, and the gain is a parabola in the radius.
    cosine = np.minimum(cosine[:-1], cosine[1:])
    vertex = -cosine * np.sqrt(los / (1 - los or 1))
    radius = np.clip(vertex, radius[1:, None], radius[:-1, None])
    return np.asarray(power_gain(los, radius * cosine, radius**2).ravel() - 1e-9)
