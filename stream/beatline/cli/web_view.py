"""The monitor for `run --web` and `demo --web`: a ward of one, with its store in memory."""

import asyncio
import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack

from beatline.core.schema import Event
from beatline.gateway.bed import Bed
from beatline.gateway.config import Storage, Web
from beatline.gateway.ring import Ring
from beatline.gateway.service import TURN
from beatline.gateway.storage.journal import Journal
from beatline.gateway.storage.schema import connect
from beatline.gateway.ward import Ward
from beatline.limits import Limits
from beatline.sources.source import Block, Source
from beatline.web.server import serving

from .console import notify, printable

_MEGABYTES = 32  # some hours of beats, and the strips of far longer


class WebView:
    """The server has a thread of its own, and only that touches the ward."""

    def __init__(self, source: Source, port: int, limits: Limits | None) -> None:
        self._bed = Bed(printable(source.name))
        self._bed.name, self._bed.limits = printable(source.lead), limits
        self._bed.begin(Ring(source.fs), source.units)
        started: Future[str] = Future()
        self._thread = threading.Thread(target=self._run, args=(port, started), daemon=True)
        self._thread.start()
        notify(f"the monitor is at {started.result()}")

    def show(self, block: Block, events: list[Event]) -> None:
        if len(block) or events:
            self._loop.call_soon_threadsafe(self._record, block, events, time.time())

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def _record(self, block: Block, events: list[Event], arrival: float) -> None:
        if len(block):
            self._bed.clock.note(arrival, (self._bed.samples + len(block) - 1) / self._bed.fs)
        self._ward.record(self._bed, block, events)

    def _run(self, port: int, started: Future[str]) -> None:
        try:
            asyncio.run(self._serve(port, started))
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    async def _serve(self, port: int, started: Future[str]) -> None:
        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        with ExitStack() as stack:
            journal = Journal(connect(None, _MEGABYTES, stack), Storage().keep_days, notify)
            self._ward = Ward([self._bed], journal)
            async with serving(self._ward, Web(port=port)) as url:
                started.set_result(url)
                while not self._stop.is_set():
                    self._ward.end_lapsed_pauses()
                    journal.commit()
                    await asyncio.sleep(TURN)
