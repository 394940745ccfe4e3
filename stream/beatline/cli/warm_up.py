"""Load the kernels before they are needed, and say so when they have to be compiled."""

from collections.abc import Callable
from functools import cache

from beatline.engine.compiler import entries as compiling
from beatline.engine.plan import Plan
from beatline.sources.source import Source

from .console import notify


@cache
def _say_once(is_kept: bool) -> None:
    later = "later starts are quick"
    if not is_kept:
        later = "no folder can keep it: set NUMBA_CACHE_DIR, or run `beatline compile` in the image"
    notify(f"compiling the detector for this machine, which takes a while; {later}")


def warm_up(plan: Plan) -> None:
    compiling.on_compiling.append(_say_once)
    try:
        plan.load_kernels()
    finally:
        compiling.on_compiling.remove(_say_once)


def open_warm(open_source: Callable[[], Source], is_live: bool, plan: Plan) -> Source:
    """A device does not wait for the compiler, and a mistake in a file should not have to."""
    source = None if is_live else open_source()
    warm_up(plan)
    return source or open_source()
