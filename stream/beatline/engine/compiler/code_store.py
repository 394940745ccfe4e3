"""Machine code on disk. It reaches into Numba, so only the tested version imports it.

Numba's own cache reads no folder that it cannot write to, and serves only one model of processor.
So a container would compile at every start, whatever its image holds.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

from beatline.folders import user_cache

# What x86 processors have had since 2015, and the features that show it.
_LEVEL, _OF_THE_LEVEL = "x86-64-v3", ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")
_ANY_PROCESSOR = "generic"


def folders() -> list[Path]:
    """All are read, and the first that can be is written to."""
    if chosen := numba.config.CACHE_DIR:
        first = Path(chosen, "beatline")
        return [first] if _is_writable(first) else [first, *_of_the_user()]
    return [Path(__file__).parent / "__pycache__", *_of_the_user()]


def writable_folder() -> Path | None:
    return next(filter(_is_writable, folders()), None)


def portable_processors() -> list[str]:
    """The families that this processor belongs to, the narrowest first."""
    with suppress(RuntimeError):  # LLVM cannot tell on every system
        if all(map(llvm.get_host_cpu_features().get, _OF_THE_LEVEL)):
            return [_LEVEL, _ANY_PROCESSOR]
    return [_ANY_PROCESSOR]


class Stored:
    def __init__(self, name: str, fingerprint: str) -> None:
        self._files = [f"{name}-{fingerprint}-{key}.code" for key in _machine_keys()]

    def exists(self) -> bool:
        return any(map(os.path.isfile, self._paths()))

    def can_write(self) -> bool:
        return writable_folder() is not None

    def read(self) -> Any:
        """Numba would first import all that it compiles with, SciPy too: a third of a start."""
        for path in self._paths():
            with suppress(OSError, zlib.error):  # a damaged file is compiled again
                parts = pickle.loads(zlib.decompress(path.read_bytes()))
                return CompileResult._rebuild(cpu_target.target_context, *parts)
        return None

    def write(self, result: Any) -> None:
        if folder := writable_folder():
            partial = folder / f"{self._files[0]}.{os.getpid()}"
            try:
                partial.write_bytes(zlib.compress(numba.core.serialize.dumps(result._reduce()), 1))
                partial.replace(folder / self._files[0])
            except OSError:  # a full disk only costs the next start its time
                with suppress(OSError):
                    partial.unlink()

    def _paths(self) -> list[Path]:
        return [folder / file for folder in folders() for file in self._files]


@cache
def _machine_keys() -> list[str]:
    """For the processor that Numba compiles for, and then for its families."""
    triple, *own = cpu_target.target_context.codegen().magic_tuple()
    versions = sys.implementation.cache_tag, *(m.__version__ for m in (numba, llvmlite, np))
    processors = [own, *([name, ""] for name in portable_processors())]
    return [
        hashlib.sha256(repr((versions, triple, processor)).encode()).hexdigest()[:12]
        for processor in processors
    ]


def _of_the_user() -> list[Path]:
    try:
        return [user_cache() / "compiled"]
    except RuntimeError:  # a container's user may have no home
        return []


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
