"""A maximum without a jump, which would be mispredicted whenever the channel decides it."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def excess(value: int) -> int:
    """max(value, 0)."""
    return value & ~_opaque(value >> 63)  # type: ignore[no-any-return]


def _define_opaque(_context: Any, _value: Any) -> Any:
    """The value itself, hidden from LLVM, which would turn a mask back into a jump."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [ir.IntType(64)])
        return builder.asm(kind, "", "=r,0", arguments, side_effect=False)

    return types.int64(types.int64), generate


_opaque: Any = intrinsic(_define_opaque)
