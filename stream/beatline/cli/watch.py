"""The loop behind `run` and `demo`: blocks from a source, through a detector, to the outputs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress

import numpy as np

from ..core.units import RATE
from ..detector import Detector
from ..errors import BeatlineError
from ..events import Event
from ..sources.source import Block, Source, limited
from .console import notify
from .outputs import Files, JsonLines, ReaderGone
from .signals import Interruptible, on_stop
from .stall import StallWatch


def watch(
    open_source: Callable[[], Source],
    make_detector: Callable[[float, str], Detector],
    *,
    is_live: bool,
    json: bool,
    duration: float | None = None,
    files: Files | None = None,
) -> None:
    if not make_detector(RATE, "mV")._plan.monitors:
        notify("with these settings it does not monitor: no signal quality, and no or few alarms")
    interrupt = Interruptible()
    with ExitStack() as stack:
        stack.enter_context(on_stop(interrupt.stop))

        def start() -> Iterator[Source]:
            # A device does not wait for the compiler, and a mistake in a file should not have to.
            source = None if is_live else open_source()
            _warm_up(make_detector)
            yield source or open_source()

        if not (source := next(interrupt.iterate(start()), None)):
            return
        stack.enter_context(closing(source.blocks))
        detector, stalls = make_detector(source.fs, source.units), StallWatch(source.fs)
        outputs = files.open(source, is_live, stack) if files else []
        if json or not sys.stdout.isatty():
            outputs.append(JsonLines())
        else:
            from .live import LiveView

            outputs.append(stack.enter_context(closing(LiveView(source))))

        def show(block: Block, events: list[Event]) -> None:
            for output in outputs:
                output.show(block, events)

        try:
            try:
                for block in limited(interrupt.iterate(source.blocks), source.fs, duration):
                    show(block, stalls.add_to(block, detector.push(block)))
            finally:  # the beats before a failure are still good
                show(np.empty(0), detector.flush())
        except ReaderGone:
            pass


def _warm_up(make_detector: Callable[[float, str], Detector]) -> None:
    """Load or compile the kernels now, so that the first samples do not wait for it."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                notify("compiling the detector for this machine; later starts will be quick")
            self.said = True

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        for units in ("mV", "counts"):
            with suppress(BeatlineError):  # not every method takes counts
                detector = make_detector(2 * RATE, units)
                detector.push(0.0)
                detector.flush()
