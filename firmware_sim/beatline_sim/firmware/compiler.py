"""From `beatline.c` to a static library, with the Clang that the package `ziglang` holds."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from beatline.errors import BeatlineError

from .targets import LIBRARY, OBJECT, SOURCE, Target

_FLAGS = (
    "-std=c99", "-ffreestanding", "-fno-stack-protector",  # no call of a C library
    "-g0", "-fno-ident", "-fno-addrsig",  # no path or version, so the bytes are always the same
    "-fno-unwind-tables", "-fno-asynchronous-unwind-tables",
    # Zig takes -O3 for -O2, and only -O3 pairs 16-bit products into SMLAD instructions.
    # `tuning` then asks for the least size in all but a few functions.
    "-Os", "-Xclang", "-O3", "-fno-vectorize", "-fno-slp-vectorize",
    "-fwrapv", "-fno-strict-aliasing",  # not needed, but the code is faster and takes less stack
    "-mllvm", "-disable-machine-licm", "-mllvm", "-jump-threading-threshold=0",  # each saves flash
)  # fmt: skip
# Clang adds this empty section. GCC for bare metal does not, and its linker warns of a mixture.
# No option leaves it out, so it gets another name of the same length.
_STACK_NOTE = b".note.GNU-stack", b".note.baremetal"


def compile_library(files: Mapping[str, bytes], target: Target) -> bytes:
    """`files` are the source and its header."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, content in files.items():
            (folder / file).write_bytes(content)
        (folder / "target.h").write_text(target.preamble)
        flags = *_FLAGS, *target.zig_flags.split(), "-include", "target.h"
        _zig(folder, "cc", *flags, "-c", SOURCE, "-o", OBJECT)
        if target.is_bare_metal:
            (folder / OBJECT).write_bytes((folder / OBJECT).read_bytes().replace(*_STACK_NOTE))
        _zig(folder, "ar", "rcsD", LIBRARY, OBJECT)
        return (folder / LIBRARY).read_bytes()


def _zig(folder: Path, *arguments: str) -> None:
    """Its caches go with the folder. They would otherwise be in the user's home."""
    caches = dict.fromkeys(["ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"], str(folder / "cache"))
    done = subprocess.run(
        [sys.executable, "-m", "ziglang", *arguments],
        cwd=folder,
        env=os.environ | caches,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        said = done.stderr.strip().splitlines() or [f"it ended with status {done.returncode}"]
        cause = next((line for line in said if "error" in line), said[-1])
        raise BeatlineError(
            f"the C compiler of the package ziglang failed: {cause}. "
            "With --target c, you get the source for a compiler of your own"
        )
