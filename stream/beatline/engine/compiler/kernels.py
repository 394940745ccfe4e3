"""Make the kernels known to Numba, with the few functions that are one instruction each."""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import int32, types
from numba.core import cgutils
from numba.extending import lower_builtin, register_jitable, type_callable

from beatline.core.base.arithmetic import bit_length, i32, shift_right
from beatline.core.base.kernel import KERNELS, copy

from . import options


def register() -> None:
    """Call this before compiling. A start from stored code never needs it."""
    _register_instructions()
    for kernel, is_inline in KERNELS.items():
        _register(kernel, is_inline)


@cache
def _register(kernel: Callable[..., Any], is_inline: bool) -> None:
    register_jitable(forceinline=is_inline, **options(is_entry=False))(kernel)


@cache
def _register_instructions() -> None:
    _in_32_bits(i32, lambda builder, value: value)
    _in_32_bits(shift_right, lambda builder, value, bits: builder.ashr(value, bits))
    _in_32_bits(bit_length, _count_bits)
    type_callable(copy)(lambda _context: lambda target, source: types.none)
    lower_builtin(copy, types.Record, types.Record)(_copy)


def _in_32_bits(function: Callable[..., int], emit: Callable[..., Any]) -> None:
    """`emit` writes it in place, given an LLVM builder and the arguments."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, *pair, int32) for pair in pairs))

    count = function.__code__.co_argcount
    typer = (lambda value: int32) if count == 1 else (lambda value, other: int32)
    type_callable(function)(lambda _context: typer)
    lower_builtin(function, *[types.Any] * count)(lower)


def _count_bits(builder: Any, value: Any) -> Any:
    return builder.sub(value.type(32), builder.ctlz(value, ir.IntType(1)(False)))


def _copy(context: Any, builder: Any, signature: Any, records: Any) -> Any:
    size = context.get_constant(types.intp, min(kind.size for kind in signature.args))
    cgutils.raw_memcpy(builder, *records, size, 1)
    return context.get_dummy_value()
