"""Compile an entry point once and keep the machine code on disk."""

import gc
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

from beatline.core.base.linking import IS_TESTED_NUMBA, EntryCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_WITH_KERNELS = "core/**/*.py", "engine/*.py", "papers/*/method.py"

INPUT = numba.types.Array(numba.float64, 1, "C", readonly=True, aligned=False)


def array_of(kind: Any) -> Any:
    return numba.from_dtype(np.dtype(kind))[::1]


def compiled(function: _Function, **options: Any) -> _Function:
    # Numba's cache looks only at the entry point's own file, and would go stale when a kernel in
    # another file changes. It names its files after the function, so the name carries the rest.
    function.__qualname__ += f"_{_fingerprint()}"
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # no folder is writable: compile on each start
        return cast(_Function, numba.njit(**_OPTIONS, **options)(function))


def compiled_for(*types: Any) -> Callable[[_Function], Callable[[], _Function]]:
    """For calls so short that finding the arguments' types would cost more than the work.

    The decorated name gives the machine code, which trusts its caller to pass these types.
    """

    def decorate(function: _Function) -> Callable[[], _Function]:
        dispatcher: Any = compiled(function, _nrt=False, pipeline_class=EntryCompiler)
        return cache(lambda: function if numba.config.DISABLE_JIT else _compile(dispatcher, types))

    return decorate


class _LoadedAsItIs(FunctionCache):  # type: ignore[misc]
    """Numba would first import all that it compiles with, SciPy too: a third of a start.

    Code that does without Numba's runtime needs none of that.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def _compile(dispatcher: Any, types: tuple[Any, ...]) -> Any:
    if IS_TESTED_NUMBA and isinstance(dispatcher._cache, FunctionCache):
        dispatcher._cache = _LoadedAsItIs(dispatcher.py_func)
    # Numba makes millions of objects, and looking through them for garbage is slow.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return dispatcher.compile(types)
    finally:
        if was_collecting:
            gc.enable()


@cache
def _fingerprint() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for path in sorted(path for pattern in _WITH_KERNELS for path in package.glob(pattern)):
        content = path.read_bytes()
        if b"kernel" in content or b"compiled" in content:
            digest.update(content)
    return digest.hexdigest()[:12]
