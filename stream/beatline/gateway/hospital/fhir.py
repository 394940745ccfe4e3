"""Create Observations on a FHIR server, each only if it has none with that id."""

import asyncio
import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import aiohttp

from beatline.gateway.config import Fhir, Patient
from beatline.gateway.fields import reveal
from beatline.gateway.journal import Journal
from beatline.sources.source import Notify

from .lanes import PATIENCE, LaneOutlet, NotNow, Refused
from .observation import EVENT_IDS, observation

_CONNECTIONS = 8
_MEDIA_TYPE = "application/fhir+json"
_ANSWER_BYTES = 1 << 12
_ALREADY_THERE = HTTPStatus.PRECONDITION_FAILED
# Others, such as a wrong path or token, are the same for every message, and can be mended.
_THE_MESSAGES_FAULT = 400, 409, 410, 413, 422


class FhirOutlet(LaneOutlet):
    def __init__(
        self, settings: Fhir, patients: Mapping[str, Patient], journal: Journal, notify: Notify
    ) -> None:
        super().__init__("fhir", settings, patients, journal, notify)
        self._settings = settings
        self._url = f"{settings.url.geturl().rstrip('/')}/Observation"
        self._token = reveal(settings.token_env)
        self._turns = asyncio.Semaphore(_CONNECTIONS)

    async def run(self) -> None:
        headers = {"Content-Type": _MEDIA_TYPE, "Accept": _MEDIA_TYPE, "Prefer": "return=minimal"}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        connector = aiohttp.TCPConnector(ssl=self._settings.tls or True)
        async with aiohttp.ClientSession(connector=connector, headers=headers) as self._session:
            await super().run()

    async def send(self, event: dict[str, Any], patient: Patient) -> None:
        async with self._turns, asyncio.timeout(PATIENCE):
            started = self.journal.store.occurrence(event["id"])
            strip = started.strip if started and event["type"] == "episode" else None
            resource = observation(event, patient, self._settings.patient_system, strip)
            condition = {"If-None-Exist": f"identifier={EVENT_IDS}|{event['id']}"}
            try:
                async with self._session.post(
                    self._url, data=json.dumps(resource), headers=condition, allow_redirects=False
                ) as response:
                    status, answer = response.status, await response.content.read(_ANSWER_BYTES)
            except aiohttp.ClientError as error:
                raise NotNow(self._without_token(str(error))) from None
        if status in _THE_MESSAGES_FAULT:
            raise Refused(self._without_token(f"HTTP {status}: {answer.decode(errors='replace')}"))
        if status // 100 != 2 and status != _ALREADY_THERE:
            raise NotNow(f"{self._url} answers HTTP {status}")

    def _without_token(self, text: str) -> str:
        """A server may quote the request."""
        return text.replace(self._token, "[token]") if self._token else text
