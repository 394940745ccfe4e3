"""The loop behind `run` and `demo`: blocks from a source, through a detector, to the outputs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing

import numpy as np

from beatline.core.schema import Event
from beatline.engine.plan import Plan
from beatline.extras import require_gateway_extra
from beatline.sources.devices.stall import follow
from beatline.sources.source import Block, Source, limited, paced

from .console import notify
from .outputs import Files, JsonLines, Output, ReaderGone
from .signals import Interruptible, on_stop
from .warm_up import open_warm


def watch(
    open_source: Callable[[], Source],
    plan: Plan,
    *,
    is_live: bool,
    json: bool,
    duration: float | None = None,
    files: Files | None = None,
    web_port: int | None = None,
) -> None:
    if web_port is not None:
        require_gateway_extra()
    if not plan.has_rhythm:
        notify("with these settings it does not monitor: no signal quality, and no or few alarms")
    interrupt, verdict = Interruptible(), None
    with ExitStack() as stack:
        stack.enter_context(on_stop(interrupt.stop))

        def start() -> Iterator[Source]:
            yield open_warm(open_source, is_live, plan)

        if not (source := next(interrupt.iterate(start()), None)):
            return
        stack.enter_context(closing(source.blocks))
        run = plan.start_recording(source.fs, source.units)
        outputs: list[Output] = []
        blocks: Iterator[Block] = source.blocks
        if web_port is not None:
            from .web_view import WebView

            outputs.append(
                stack.enter_context(
                    closing(WebView(source, web_port, plan.limits if plan.has_rhythm else None))
                )
            )
            blocks = blocks if is_live else paced(blocks, source.fs)
        outputs += files.open(source, stack) if files else []
        if json or not sys.stdout.isatty():
            outputs.append(JsonLines())
        else:
            from .live_view.view import LiveView

            outputs.append(stack.enter_context(closing(LiveView(source))))

        def show(block: Block, events: list[Event]) -> None:
            for output in outputs:
                output.show(block, events)

        try:
            try:
                wanted = limited(interrupt.iterate(blocks), source.fs, duration)
                for block, events in follow(wanted, run, source.fs):
                    show(block, events)
            finally:  # the beats before a failure are still good
                result = run.finish()
                show(np.empty(0), result.events())
                verdict = result.verdict
        except ReaderGone:
            pass
    if verdict:  # after the live view has closed, and apart from the events
        notify(f"verdict: {verdict}")
