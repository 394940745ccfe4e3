"""Compile every entry point ahead, for any processor of this one's family."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module

from beatline.errors import BeatlineError

from . import IS_TESTED_NUMBA, helper_process
from .entries import ENTRIES


def compile_all() -> str:
    """Those of the modules that have been imported. Say for what, and where the code is."""
    if not IS_TESTED_NUMBA:
        for entry in ENTRIES.values():
            entry()
        return "into Numba's cache; with this Numba it serves one processor, and must be writable"
    from . import code_store

    if not (folder := code_store.writable_folder()):
        places = " or ".join(map(str, code_store.folders()))
        raise BeatlineError(f"cannot write to {places}: name a folder in NUMBA_CACHE_DIR")
    family = code_store.portable_processors()[0]
    # First what others call, which they would otherwise compile too.
    names = sorted(ENTRIES, key=lambda name: bool(ENTRIES[name].calls))
    with ExitStack() as stack:
        settings = {"NUMBA_CPU_NAME": family, "NUMBA_CPU_FEATURES": ""}
        helpers = [stack.enter_context(helper_process.start(names[i::2], settings)) for i in (0, 1)]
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
