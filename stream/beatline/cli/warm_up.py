"""Load or compile the kernels before the first samples come, so that they do not wait for it."""

from collections.abc import Callable

import numpy as np
from numba.core import event

from .. import _hrv
from .._plan import Plan
from ..core.monitor import HRV_INTERVALS
from ..core.units import RATE
from ..sources.source import Source
from .console import notify


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            notify(
                "compiling the detector for this machine, in about 30 s; later starts will be quick"
            )
        self.said = True

    def on_end(self, _: object) -> None:
        pass


def warm_up(plan: Plan) -> None:
    with event.install_listener("numba:compile", _Announcer()):
        plan.analyze(np.zeros(1), RATE, "mV")
        if plan.monitors:
            _hrv.measure(np.ones((1, HRV_INTERVALS)))


def open_warm(open_source: Callable[[], Source], is_live: bool, plan: Plan) -> Source:
    """A device does not wait for the compiler, and a mistake in a file should not have to."""
    source = None if is_live else open_source()
    warm_up(plan)
    return source or open_source()
