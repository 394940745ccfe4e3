"""Load or compile the kernels before the first samples come, so that they do not wait for it."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress

import numpy as np
from numba.core import event

from beatline.core.base.units import RATE
from beatline.core.rhythm_pipeline import HRV_INTERVALS
from beatline.engine.plan import Plan
from beatline.engine.rhythm_loop import run_rhythm
from beatline.papers.kim2016 import method as kim2016
from beatline.sources.source import Source

from .console import notify


class _OnCompiling(event.Listener):  # type: ignore[misc]
    """Says so, and has another core compile the later stages into the cache meanwhile."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack, self._has_begun = stack, False

    def on_start(self, _: object) -> None:
        if self._has_begun:
            return
        self._has_begun = True
        notify("compiling the detector for this machine, in up to a minute; later starts are quick")
        command, nowhere = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
        with suppress(OSError):  # whatever the helper fails to do is done here
            helper = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
            self._stack.enter_context(helper)
            self._stack.callback(helper.kill)

    def on_end(self, _: object) -> None:
        pass


def warm_up(plan: Plan) -> None:
    with ExitStack() as stack, event.install_listener("numba:compile", _OnCompiling(stack)):
        plan.analyze(np.zeros(1), RATE, "mV")
        if plan.has_rhythm:
            _load_later_stages()


def open_warm(open_source: Callable[[], Source], is_live: bool, plan: Plan) -> Source:
    """A device does not wait for the compiler, and a mistake in a file should not have to."""
    source = None if is_live else open_source()
    warm_up(plan)
    return source or open_source()


def _load_later_stages() -> None:
    run_rhythm()
    kim2016.measure(np.ones((1, HRV_INTERVALS)))


if __name__ == "__main__":
    _load_later_stages()
