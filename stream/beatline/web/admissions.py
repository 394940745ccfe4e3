"""The routes that admit, change and discharge patients, and that reload the configuration."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

from aiohttp import web

from beatline.errors import BeatlineError
from beatline.gateway.config import MQTT
from beatline.gateway.patients.settings import DEVICE, only
from beatline.gateway.service import Gateway
from beatline.gateway.timestamps import iso

from .asking import PATIENT, bed_in, keys_in, who
from .views import Json


class Admissions:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._roster, self._ward = gateway, gateway.roster, gateway.ward
        self._has_token = self._roster.config.web.token_env is not None

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/patients", self._list),
            web.post("/api/patients", self._admit),
            web.get(PATIENT, self._show),
            web.patch(PATIENT, self._change),
            web.delete(PATIENT, self._discharge),
            web.post("/api/reload", self._reload),
        ]

    async def _list(self, _: web.Request) -> web.Response:
        return web.json_response(
            {
                "patients": list(map(self._describe, self._ward.beds)),
                "free_beds": self._free_beds(),
                "can_change": self._has_token,
            }
        )

    async def _show(self, request: web.Request) -> web.Response:
        return web.json_response(self._describe(bed_in(request, self._ward).id))

    async def _admit(self, request: web.Request) -> web.Response:
        keys = await keys_in(request)
        with self._changing():
            id = self._roster.admit(keys, who(request))
        return web.json_response(self._describe(id), status=201)

    async def _change(self, request: web.Request) -> web.Response:
        patch = await keys_in(request)
        with self._changing():
            self._roster.change(id := bed_in(request, self._ward).id, patch, who(request))
        return web.json_response(self._describe(id))

    async def _discharge(self, request: web.Request) -> web.Response:
        with self._changing():
            self._roster.discharge(bed_in(request, self._ward).id, who(request))
        return web.Response(status=204)

    async def _reload(self, request: web.Request) -> web.Response:
        with self._changing():
            await self._gateway.reload(who(request))
        return web.json_response({"warning": self._gateway.config_problem})

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """The change is on the disk before it is confirmed."""
        if not self._has_token:
            raise web.HTTPForbidden(text="patients can be changed here only with a web.token_env\n")
        if self._gateway.is_stopping:
            raise web.HTTPServiceUnavailable(text="the gateway is stopping\n")
        try:
            yield
        except BeatlineError as error:
            text = f"{error}\n".encode(errors="replace").decode()  # it may quote half a character
            raise web.HTTPUnprocessableEntity(text=text) from None
        self._gateway.commit(hurry=True)

    def _describe(self, id: str) -> Json:
        admission, limits = self._roster.register.present[id], self._ward.beds[id].limits
        return {
            "id": id,
            "admission": admission.number,
            "admitted": iso(admission.admitted),
            "settings": json.loads(admission.settings),
            "limits": limits and asdict(limits),
        }

    def _free_beds(self) -> list[Json]:
        """Each with the device that it had, and nothing of its patient."""
        taken = {bed.place or bed.id for bed in self._ward.beds.values()}
        found = {}
        for admission in sorted(self._roster.register.discharged()):
            keys = json.loads(admission.settings)
            if keys["source"] == MQTT and (mqtt := self._roster.config.mqtt):
                keys.setdefault("topic", mqtt.topic(admission.patient, "samples"))
            place = keys.get("bed", admission.patient)
            found[place] = {"bed": place} | only(keys, DEVICE)
        return [keys for place, keys in found.items() if place not in taken]
