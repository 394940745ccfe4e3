"""Compile an entry point once and keep the machine code on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    # Numba's cache looks only at the entry point's own file, and would go stale when a kernel in
    # another file changes. It names its files after the function, so the name carries the rest.
    function.__qualname__ += f"_{_fingerprint()}"
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable: compile on each start
        return cast(_Function, numba.njit(**options)(function))


@cache
def _fingerprint() -> str:
    package = Path(__file__).parent
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for path in sorted([*package.glob("core/*.py"), *package.glob("papers/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
