"""The packets that take a hop together."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.engines.compiled.compaction import WIDTH

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

BLOCK = 2**17
"""Large enough that calling a kernel costs nothing, and small enough to stay in the cache."""
_LINE = 64


class Block(NamedTuple):
    """One entry per packet, by its slot."""

    born: Ints
    fate: Ints
    """The delay so far, or the code of a drop."""
    budget: NDArray[np.int16]
    """0 for a packet that does not reach the hop."""
    needed: NDArray[np.int16]
    """The copies that decode it on this hop, or one more than its budget. 0 once it is dropped."""
    attempts: NDArray[np.int32]
    copies: NDArray[np.int32]
    """Those judged and those sent, over the hops so far."""
    answers: NDArray[np.uint32]
    """What befalls its first answers on this hop, as far as that is known ahead."""
    places: NDArray[np.uint32]
    flags: NDArray[np.bool_]
    """Both are scratch space."""


def new_block(size: int) -> Block:
    kinds = (np.int64, np.int64, np.int16, np.int16, np.int32, np.int32, np.uint32, np.uint32, bool)
    return Block(*(zeros(size, kind) for kind in kinds))


def zeros(size: int, kind: Any, rows: int | None = None) -> Any:
    """With room for a last whole vector, and each row at the start of a cache line."""
    row_bytes = -(-(size + WIDTH + 1) * np.dtype(kind).itemsize // _LINE) * _LINE
    spare = np.zeros((rows or 1) * row_bytes + _LINE, np.uint8)
    array = spare[-spare.ctypes.data % _LINE :][: spare.size - _LINE].view(kind)
    return array if rows is None else array.reshape(rows, -1)
