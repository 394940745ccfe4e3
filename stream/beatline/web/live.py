"""The WebSocket: the ward twice a second, and the traces that the page says it shows."""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import suppress

from aiohttp import WSCloseCode, WSMsgType, web

from beatline.gateway.ward import Ward

from . import views

MOST_VIEWERS, MOST_TRACES = 32, 48
LARGEST_MESSAGE = 1 << 14  # bytes
_MOST_MESSAGES = 20  # a second, from a page
_FRAME, _SUMMARY_EVERY = 0.1, 0.5  # seconds
_PATIENCE = 5.0  # seconds for a page to take a frame, or to answer a ping

_Sent = dict[str, tuple[int, int] | None]  # for each bed that a page shows: its admission and total


class Live:
    def __init__(self, ward: Ward, problems: Callable[[], list[str]]) -> None:
        self._ward, self._problems = ward, problems
        self.viewers: set[web.WebSocketResponse] = set()
        self._summary, self._summed_at = "", -_SUMMARY_EVERY

    def refresh(self) -> None:
        self._summed_at = -_SUMMARY_EVERY

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        if len(self.viewers) >= MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"{MOST_VIEWERS} monitors are open already\n")
        viewer = web.WebSocketResponse(
            max_msg_size=LARGEST_MESSAGE, heartbeat=2 * _PATIENCE, compress=False, timeout=_FRAME
        )
        self.viewers.add(viewer)
        sent: _Sent = {}
        try:
            await viewer.prepare(request)
            async with asyncio.TaskGroup() as group:
                sending = group.create_task(self._send(viewer, sent, request))
                await self._listen(viewer, sent)
                sending.cancel()
        finally:
            self.viewers.discard(viewer)
        return viewer

    async def _listen(self, viewer: web.WebSocketResponse, sent: _Sent) -> None:
        async for message in viewer:
            try:
                ids = json.loads(message.data)["watch"] if message.type == WSMsgType.TEXT else None
                wanted = {id: sent.get(id) for id in ids[:MOST_TRACES] if id in self._ward.beds}  # type: ignore[index]
            except (ValueError, LookupError, TypeError, RecursionError):
                await viewer.close(code=WSCloseCode.UNSUPPORTED_DATA)
                return
            sent.clear()
            sent.update(wanted)
            await asyncio.sleep(1 / _MOST_MESSAGES)

    async def _send(self, viewer: web.WebSocketResponse, sent: _Sent, request: web.Request) -> None:
        shown_at = None
        with suppress(OSError):  # which a timeout is too
            while True:
                traces = self._new_traces(sent)
                async with asyncio.timeout(_PATIENCE):
                    summary = self._latest_summary()
                    if shown_at != self._summed_at:
                        shown_at = self._summed_at
                        await viewer.send_str(summary)
                    if traces:
                        await viewer.send_json({"traces": traces})
                await asyncio.sleep(_FRAME)
        if request.transport:
            request.transport.abort()

    def _new_traces(self, sent: _Sent) -> views.Json:
        traces = {}
        for id, last in sent.items():
            if bed := self._ward.beds.get(id):
                total = last[1] if last and last[0] == bed.admission else None
                if trace := views.trace(bed, total):
                    traces[id], sent[id] = trace, (bed.admission, bed.total)
        return traces

    def _latest_summary(self) -> str:
        """It is made once for all the viewers."""
        if time.monotonic() - self._summed_at >= _SUMMARY_EVERY:
            self._summary = json.dumps(views.summary(self._ward, self._problems()))
            self._summed_at = time.monotonic()
        return self._summary
