"""Running sums and maxima, eight entries at a time. LLVM cannot vectorise these by itself."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from simharq.engines.compiled.block import Ints
from simharq.engines.compiled.compaction import WIDTH

_VECTOR = ir.VectorType(ir.IntType(64), WIDTH)


def running_sum(values: Ints, size: int, sums: Ints) -> None:
    """Both arrays need room for a last whole vector, as do those of `running_max`."""
    total = 0
    for start in range(0, size, WIDTH):
        total = _add(values, sums, start, total)


def running_max(values: Ints, size: int, peak: int, peaks: Ints) -> None:
    """``peak`` is the largest before them, and not negative."""
    for start in range(0, size, WIDTH):
        peak = _larger(values, peaks, start, peak)


def _scan(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """One vector's scan, in three steps; it gives what is carried into the next."""

    def define(_context: Any, source: Any, target: Any, _start: Any, _carry: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            def address(kind: Any, array: Any) -> Any:
                data = context.make_array(kind)(context, builder, array).data
                return builder.bitcast(builder.gep(data, [arguments[2]]), _VECTOR.as_pointer())

            def shuffled(vector: Any, lanes: list[int]) -> Any:
                """Lanes from WIDTH on are 0."""
                order = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), lanes)
                return builder.shuffle_vector(vector, ir.Constant(_VECTOR, None), order)

            vector, first = builder.load(address(source, arguments[0]), align=8), ir.IntType(32)(0)
            for step in (1, 2, 4):
                earlier = [lane - step if lane >= step else WIDTH for lane in range(WIDTH)]
                vector = combine(builder, vector, shuffled(vector, earlier))
            carry = builder.insert_element(ir.Constant(_VECTOR, None), arguments[3], first)
            carry = shuffled(carry, [0] * WIDTH)
            builder.store(combine(builder, vector, carry), address(target, arguments[1]), align=8)
            last = builder.extract_element(vector, ir.IntType(32)(WIDTH - 1))
            return combine(builder, last, arguments[3])

        return types.int64(source, target, types.int64, types.int64), generate

    return intrinsic(define)


_add: Any = _scan(lambda builder, one, other: builder.add(one, other))
_larger: Any = _scan(
    lambda builder, one, other: builder.select(builder.icmp_signed(">", one, other), one, other)
)
