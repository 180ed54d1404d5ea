"""Lists the set flags of an array eight at a time; a scalar loop took a fifth of the run time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

WIDTH = 8
"""Both arrays need this much room beyond their last entry."""
_SET_BITS = np.array(
    [sorted(range(WIDTH), key=lambda bit: ~pattern >> bit & 1) for pattern in range(2**WIDTH)],
    dtype=np.uint32,
)
# Times these, eight bytes of 0 or 1 leave their bit pattern, or their sum, in the top byte.
_PACK, _SUM, _TOP = np.uint64(0x0102040810204080), np.uint64(0x0101010101010101), np.uint64(56)


def list_set(flags: NDArray[np.bool_], count: int, positions: NDArray[np.uint32]) -> int:
    """Writes the positions of the set flags among the first ``count``; returns how many."""
    for index in range(count, count + WIDTH):
        flags[index] = False
    words, found = flags.view(np.uint64), np.uint64(0)
    for index in range((count + WIDTH - 1) // WIDTH):
        word = words[index]
        _store_row(positions, found, _SET_BITS, (word * _PACK) >> _TOP, np.uint32(WIDTH * index))
        found += (word * _SUM) >> _TOP
    return np.int64(found)  # type: ignore[return-value]


def _define_store(_context: Any, target: Any, start: Any, table: Any, row: Any, offset: Any) -> Any:
    """``target[start : start + WIDTH] = table[row] + offset`` as one vector operation."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.IntType(32), WIDTH)
        source = context.make_array(table)(context, builder, arguments[2]).data
        source = builder.gep(builder.bitcast(source, vector.as_pointer()), [arguments[3]])
        sink = context.make_array(target)(context, builder, arguments[0]).data
        sink = builder.bitcast(builder.gep(sink, [arguments[1]]), vector.as_pointer())
        offsets = ir.Constant(vector, None)
        for lane in range(WIDTH):
            offsets = builder.insert_element(offsets, arguments[4], ir.IntType(32)(lane))
        builder.store(builder.add(builder.load(source, align=4), offsets), sink, align=4)

    return types.void(target, start, table, row, offset), generate


_store_row: Any = intrinsic(_define_store)
