"""The functions that Python calls as machine code, each compiled once and kept on disk."""

import gc
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Generic, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from . import IS_TESTED_NUMBA, helper_process, options
from .fingerprint import fingerprint

_Function = TypeVar("_Function", bound=Callable[..., Any])
_LOADING = threading.RLock()

INPUT = numba.types.Array(numba.float64, 1, "C", readonly=True, aligned=False)
ENTRIES: dict[str, "Entry[Any]"] = {}  # by module and name, as their modules are imported
# Each is called before anything is compiled, and told whether the code can be kept.
on_compiling: list[Callable[[bool], None]] = []


def array_of(kind: Any) -> Any:
    """Of a number's type, a layout or a `Struct`."""
    return numba.from_dtype(kind.dtype if hasattr(kind, "sized") else np.dtype(kind))[::1]


class Entry(Generic[_Function]):
    """Calling it gives the machine code, which trusts its caller to pass the declared types.

    `calls` are entries that it needs, and `beside` those for another process to compile meanwhile.
    """

    def __init__(
        self,
        function: _Function,
        types: tuple[Any, ...],
        calls: Sequence["Entry[Any]"] = (),
        beside: Sequence["Entry[Any]"] = (),
        **more: Any,
    ) -> None:
        self.name = f"{function.__module__}.{function.__name__}"
        self._function, self._types, self.calls, self._beside = function, types, calls, beside
        self._options = options(is_entry=True) | {"nogil": True} | more
        self._code: _Function | None = function if numba.config.DISABLE_JIT else None
        self.on_loading: Callable[[Any], None] = lambda result: None
        ENTRIES[self.name] = self

    def __call__(self) -> _Function:
        if self._code is None:
            with _LOADING:
                self._code = self._code or self._load()
        return self._code

    @property
    def is_compiled(self) -> bool:
        """With another Numba than the tested one, this knows only of the present process."""
        return self._code is not None or (IS_TESTED_NUMBA and self._stored.exists())

    @property
    def _fingerprint(self) -> str:
        return fingerprint(self._function.__module__)

    @property
    def _stored(self) -> Any:
        from .code_store import Stored

        return Stored(self.name, self._fingerprint)

    def _load(self) -> _Function:
        if not IS_TESTED_NUMBA:
            return self._load_by_numba()
        if (result := self._stored.read()) is None:
            is_kept = self._stored.can_write()
            others = [entry.name for entry in self._beside if is_kept and not entry.is_compiled]
            _announce(is_kept)
            with _without_collecting(), helper_process.compiling(others):
                _register_kernels()
                dispatcher: Any = numba.njit(**self._options)(self._function)
                dispatcher.compile(self._types)
                self._stored.write(result := dispatcher.overloads[self._types])
        self._result = result  # the machine code lives as long as this does
        self.on_loading(result)
        for entry in self.calls:
            entry()
        return cast(_Function, result.entry_point)

    def _load_by_numba(self) -> _Function:
        # Numba's cache looks only at the entry point's own file, and would go stale when a kernel
        # in another file changes. It names its files after the function, so the name says the rest.
        _register_kernels()
        self._function.__qualname__ += f"_{self._fingerprint}"
        try:
            dispatcher, is_kept = numba.njit(cache=True, **self._options)(self._function), True
        except RuntimeError:  # no folder is writable
            dispatcher, is_kept = numba.njit(**self._options)(self._function), False
        with _without_collecting(), event.install_listener("numba:compile", _Announcer(is_kept)):
            dispatcher.compile(self._types)
        dispatcher.disable_compile()
        return cast(_Function, dispatcher)


def compiled_for(*types: Any, **more: Any) -> Callable[[_Function], Entry[_Function]]:
    """The types are declared, as finding them would cost more than a short call's work."""
    return lambda function: Entry(function, types, **more)


def compiled_apart(kernel: _Function, *types: Any) -> tuple[_Function, list[Entry[Any]]]:
    """A kernel with no result that another process can compile, and the `calls` of its caller."""
    if not IS_TESTED_NUMBA or numba.config.DISABLE_JIT:
        return kernel, []
    from .indirect import IndirectCall

    entry = Entry(kernel, types)
    call = IndirectCall(entry.name, types)
    entry.on_loading = call.point_at
    return call.function, [entry]


def _register_kernels() -> None:
    from .kernels import register

    register()


def _announce(is_kept: bool) -> None:
    for listener in on_compiling:
        listener(is_kept)


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, is_kept: bool) -> None:
        self._is_kept = is_kept

    def on_start(self, _: object) -> None:
        _announce(self._is_kept)

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def _without_collecting() -> Iterator[None]:
    # Numba makes millions of objects, and looking through them for garbage is slow.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
