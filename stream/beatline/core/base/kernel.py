"""How kernels and their state are declared."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import config
from numba.extending import register_jitable

from .linking import KernelCompiler

Record: TypeAlias = Any  # one element of a structured array, passed by reference
Vector: TypeAlias = Any  # an array nested in a record

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Without Numba's runtime an allocation in a kernel is a compile error.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "no_rewrites": True,
    "pipeline_class": KernelCompiler,
}


def kernel(function: _Function) -> _Function:
    """Make a function callable from compiled code. Called from Python, it runs uncompiled."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def inline_kernel(function: _Function) -> _Function:
    """A kernel on the per-sample path, where a call would cost as much as the work."""
    # Firmware is made from unoptimised code, and its own compiler weighs flash against speed.
    return cast(_Function, register_jitable(forceinline=config.OPT > 0, **_OPTIONS)(function))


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
