"""Have another process compile entry points into the store. Numba compiles on one core."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

_PROGRAM = """
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from beatline.engine.compiler.precompiling import serve
serve(sys.argv[2:])
"""
is_helper = False  # one starts no other


def start(names: Sequence[str], settings: Mapping[str, str] = {}) -> "subprocess.Popen[bytes]":
    """`settings` are environment variables. Its standard error is a pipe."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, json.dumps(list(map(str, sys.path))), *names],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env={**os.environ, **settings},
    )


@contextmanager
def compiling(names: Sequence[str]) -> Iterator[None]:
    """It waits for the helper at the end. Whatever that fails to do is done when it is needed."""
    try:
        helper = start(names) if names and _may_start() else None
    except OSError:
        helper = None
    if helper is None:
        yield
        return
    with helper:
        try:
            yield
            helper.communicate()
        finally:
            helper.kill()


def _may_start() -> bool:
    """In a program that embeds or freezes Python, the executable is that program."""
    is_python = Path(sys.executable or "").name.startswith("python") and not hasattr(sys, "frozen")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return is_python and not is_helper and (cores or 1) > 1
