"""The routes of one patient's monitor: episodes, the trend, and the handling of alarms."""

import json
import time
from collections.abc import Callable

from aiohttp import web

from beatline.gateway.storage.store import TREND_MINUTES
from beatline.gateway.timestamps import iso
from beatline.gateway.ward import LONGEST_PAUSE, Ward

from . import views
from .asking import PATIENT, bed_in, keys_in, number_in, who

_LISTED = 50  # occurrences of one patient
_ACTIONS_LISTED = 200
_USUAL_PAUSE = 120  # seconds, as on bedside monitors
_LATEST = 1 << 62


class Bedside:
    """`on_change` is called after each request that changes anything."""

    def __init__(self, ward: Ward, on_change: Callable[[], None]) -> None:
        self._ward, self._journal, self._on_change = ward, ward.journal, on_change

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/episodes", self._episodes),
            web.get("/api/episodes/{id}", self._episode),
            web.post("/api/alarms/{id}/acknowledge", self._acknowledge),
            web.get(f"{PATIENT}/trend", self._trend),
            web.post(f"{PATIENT}/pause", self._pause),
            web.delete(f"{PATIENT}/pause", self._end_pause),
            web.get("/api/changes", self._changes),
        ]

    async def _episodes(self, request: web.Request) -> web.Response:
        bed = self._ward.beds.get(request.query.get("patient", ""))
        found = self._journal.occurrences(bed.id, bed.after, _LISTED) if bed else []
        return web.json_response([views.occurrence(each) for each in found])

    async def _episode(self, request: web.Request) -> web.Response:
        id = request.match_info["id"]
        if not (found := id.isascii() and self._journal.occurrence(id)):
            raise web.HTTPNotFound(text="the store has no such episode\n")
        return web.json_response(views.occurrence(found))

    async def _acknowledge(self, request: web.Request) -> web.Response:
        if not self._ward.acknowledge(request.match_info["id"], who(request)):
            raise web.HTTPConflict(text="that alarm has gone, or has occurred again since\n")
        return self._done()

    async def _trend(self, request: web.Request) -> web.Response:
        bed, now = bed_in(request, self._ward), time.time()
        stored = self._journal.store.trend(bed.admission, int(now // 60) - TREND_MINUTES + 1)
        minutes = {each.minute: each for each in [*stored, bed.trend.present] if each}
        return web.json_response({"now": now, "minutes": list(map(views.minute, minutes.values()))})

    async def _pause(self, request: web.Request) -> web.Response:
        keys = await keys_in(request)
        seconds = keys.pop("seconds", _USUAL_PAUSE)
        if keys or type(seconds) not in (int, float) or not 1 <= seconds <= LONGEST_PAUSE:
            raise web.HTTPBadRequest(text=f"the only key is seconds, from 1 to {LONGEST_PAUSE}\n")
        self._ward.pause(bed_in(request, self._ward), seconds, who(request))
        return self._done()

    async def _end_pause(self, request: web.Request) -> web.Response:
        self._ward.end_pause(bed_in(request, self._ward), who(request))
        return self._done()

    async def _changes(self, request: web.Request) -> web.Response:
        admission, before = number_in(request, "admission"), number_in(request, "before")
        actions = self._journal.store.actions(admission, before or _LATEST, _ACTIONS_LISTED)
        return web.json_response(
            [
                {"number": number, **a._asdict(), "at": iso(a.at), "details": json.loads(a.details)}
                for number, a in actions
            ]
        )

    def _done(self) -> web.Response:
        self._on_change()
        return web.Response(status=204)
