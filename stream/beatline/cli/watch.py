"""The loop behind `run` and `demo`: blocks from a source, through a detector, to the outputs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from ..detector import Detector
from ..events import Event
from ..sources.source import Block, Source
from .console import notify
from .outputs import AnnotationFile, JsonLines, Output, ReaderGone
from .signals import Interruptible, on_stop
from .stall import StallWatch


def watch(
    source: Source,
    make_detector: Callable[[float, str], Detector],
    *,
    json: bool,
    duration: float | None = None,
    annotations: Path | None = None,
) -> None:
    detector, spare = (make_detector(source.fs, source.units) for _ in range(2))
    if not detector._plan.monitors:
        notify("with these settings it does not monitor: no signal quality, and no or few alarms")
    stalls = StallWatch(source.fs)
    interrupt = Interruptible()
    with ExitStack() as stack:
        outputs: list[Output] = []
        if annotations:
            outputs.append(stack.enter_context(closing(AnnotationFile(annotations, source.fs))))
        _warm_up(spare)
        if json or not sys.stdout.isatty():
            outputs.append(JsonLines())
        else:
            from .live import LiveView

            outputs.append(stack.enter_context(closing(LiveView(source))))
        stack.enter_context(closing(source.blocks))
        stack.enter_context(on_stop(interrupt.stop))

        def show(block: Block, events: list[Event]) -> None:
            for output in outputs:
                output.show(block, events)

        try:
            try:
                for block in _limited(interrupt.iterate(source.blocks), source.fs, duration):
                    show(block, stalls.add_to(block, detector.push(block)))
            finally:  # the beats before a failure are still good
                show(np.empty(0), detector.flush())
        except ReaderGone:
            pass


def _warm_up(detector: Detector) -> None:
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
        detector.push(0.0)
        detector.flush()


def _limited(blocks: Iterator[Block], fs: float, duration: float | None) -> Iterator[Block]:
    left = sys.maxsize if duration is None else round(duration * fs)
    for block in blocks:
        yield block[:left]
        left -= len(block)
        if left <= 0:
            return
