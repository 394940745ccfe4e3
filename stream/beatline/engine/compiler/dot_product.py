"""A short dot product of floats, for a kernel. LLVM vectorises only long ones by itself."""

from typing import Any

from llvmlite import ir
from numba import float64, int64
from numba.extending import intrinsic, overload

from beatline.core.base.kernel import Array

from . import IS_TESTED_NUMBA, options

_LANES = 4


def dot(first: Array[float], at: int, second: Array[float], start: int, length: int) -> float:
    """Of `length` values of each, from the two positions. It must be even, and is not checked."""
    total = 0.0
    for i in range(length):
        total += first[at + i] * second[start + i]
    return total


@overload(dot, strict=False, jit_options=options(is_entry=False) | {"forceinline": True})
def _compiled_dot(first: Any, at: Any, second: Any, start: Any, length: Any) -> Any:
    if not IS_TESTED_NUMBA:
        return dot
    return lambda first, at, second, start, length: _dot(first, at, second, start, length)


@intrinsic
def _dot(_: Any, first: Any, at: Any, second: Any, start: Any, length: Any) -> Any:
    return float64(first, int64, second, int64, int64), _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    from numba.core import cgutils

    starts = [
        builder.gep(
            context.make_array(signature.args[i])(context, builder, arguments[i]).data, [at]
        )
        for i, at in ((0, arguments[1]), (2, arguments[3]))
    ]
    length = arguments[4]

    def add_up(lanes: int, begin: Any, end: Any) -> list[Any]:
        kind = ir.VectorType(ir.DoubleType(), lanes)
        sums = cgutils.alloca_once_value(builder, kind([0.0] * lanes))
        with cgutils.for_range_slice(builder, begin, end, length.type(lanes)) as (index, _):
            places = (builder.bitcast(builder.gep(at, [index]), kind.as_pointer()) for at in starts)
            product = builder.fmul(*(builder.load(place, align=1) for place in places))
            builder.store(builder.fadd(builder.load(sums), product), sums)
        return [builder.extract_element(builder.load(sums), length.type(i)) for i in range(lanes)]

    whole = builder.and_(length, length.type(-_LANES))
    (a, b, c, d), (e, f) = add_up(_LANES, length.type(0), whole), add_up(2, whole, length)
    return builder.fadd(builder.fadd(builder.fadd(a, c), e), builder.fadd(builder.fadd(b, d), f))
