"""Compile every entry point ahead, for any processor of this one's family."""

import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path

from beatline.core.base.compiler import IS_TESTED_NUMBA
from beatline.errors import BeatlineError

from . import beat_loops, helper_process
from .compiling import ENTRIES

_PACKAGE = Path(__file__).parents[1]
_BY_THEMSELVES = {"training", "evaluation"}  # folders whose kernels no deployment needs


def compile_all() -> str:
    """Say for what, and where the code is."""
    _import_entries()
    if not IS_TESTED_NUMBA:
        for entry in ENTRIES.values():
            entry()
        return "into Numba's cache; with this Numba it serves one processor, and must be writable"
    from . import code_store

    if not (folder := code_store.writable_folder()):
        places = " or ".join(map(str, code_store.folders()))
        raise BeatlineError(f"cannot write to {places}: name a folder in NUMBA_CACHE_DIR")
    family = code_store.portable_processors()[0]
    loops = [name for name in ENTRIES if name.startswith(beat_loops.__name__)]
    # First what the loops call, which they would otherwise compile too.
    others = sorted(ENTRIES.keys() - loops, key=lambda name: ".core." not in name)
    with ExitStack() as stack:
        settings = {"NUMBA_CPU_NAME": family, "NUMBA_CPU_FEATURES": ""}
        helpers = [stack.enter_context(helper_process.start(n, settings)) for n in (loops, others)]
        for helper in helpers:
            stack.callback(helper.kill)
        for helper in helpers:
            said = helper.communicate()[1].decode(errors="replace").strip().rpartition("\n")[2]
            if helper.returncode:
                raise BeatlineError(f"compiling failed: {said or f'status {helper.returncode}'}")
    if not all(entry.is_compiled for entry in ENTRIES.values()):
        raise BeatlineError(f"the code could not be written to {folder}: is its disk full?")
    return f"for {family} processors, into {folder}"


def serve(names: Sequence[str]) -> None:
    """A helper process runs this."""
    helper_process.is_helper = True
    for name in names:
        import_module(name.rpartition(".")[0])
        ENTRIES[name]()
    os._exit(0)  # freeing what the compiler has made would take a second


def _import_entries() -> None:
    """A module whose extra is missing cannot be used anyway."""
    for path in sorted(_PACKAGE.rglob("*.py")):
        parts = path.relative_to(_PACKAGE.parent).with_suffix("").parts
        if not _BY_THEMSELVES.intersection(parts) and b"\n@compiled_for(" in path.read_bytes():
            with suppress(ModuleNotFoundError):
                import_module(".".join(parts))
