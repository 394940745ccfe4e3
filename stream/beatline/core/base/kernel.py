"""How kernels and their state are declared."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import config, int32, types
from numba.extending import lower_builtin, register_jitable, type_callable

from . import compiler

Record: TypeAlias = Any  # one element of a structured array, passed by reference
Vector: TypeAlias = Any  # an array nested in a record

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = compiler.options(is_entry=False)


def kernel(function: _Function) -> _Function:
    """Make a function callable from compiled code. Called from Python, it runs uncompiled."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def inline_kernel(function: _Function) -> _Function:
    """A kernel on the per-sample path, where a call would cost as much as the work."""
    # Firmware is made from unoptimised code, and its own compiler weighs flash against speed.
    return cast(_Function, register_jitable(forceinline=config.OPT > 0, **_OPTIONS)(function))


def instruction(emit: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """For a function of 32-bit integers that `emit` writes in place, given an LLVM builder."""

    def decorate(function: _Function) -> _Function:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            return emit(builder, *(context.cast(builder, *pair, int32) for pair in pairs))

        count = function.__code__.co_argcount
        typer = (lambda value: int32) if count == 1 else (lambda value, other: int32)
        type_callable(function)(lambda _context: typer)
        lower_builtin(function, *[types.Any] * count)(lower)
        return function

    return decorate


def record(**fields: Any) -> np.dtype[np.void]:
    """A C-compatible record type. A field is a type, or `(type, length)` for an array."""
    return np.dtype(list(fields.items()), align=True)


def field_names(fields: np.dtype[np.void]) -> tuple[str, ...]:
    """In order. A field of a nested record is named as in `outer.inner`."""
    return tuple(
        path
        for name in fields.names or ()
        for path in [f"{name}.{inner}" for inner in field_names(fields[name])] or [name]
    )
