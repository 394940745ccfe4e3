"""Say so when the kernels have to be compiled, and have a second core help."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress

from numba.core import event

from beatline.engine.plan import Plan, load_later_stages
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
        plan.load_kernels()


def open_warm(open_source: Callable[[], Source], is_live: bool, plan: Plan) -> Source:
    """A device does not wait for the compiler, and a mistake in a file should not have to."""
    source = None if is_live else open_source()
    warm_up(plan)
    return source or open_source()


if __name__ == "__main__":
    load_later_stages()
