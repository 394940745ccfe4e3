"""Create Observations on a FHIR server, each only if it has none with that id."""

import json
from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from beatline.gateway.config import Fhir, Patient
from beatline.gateway.storage.journal import Journal
from beatline.gateway.storage.records import Stored
from beatline.sources.source import Notify

from .lanes import Doubted, LaneOutlet, NotNow, Refused
from .observation import EVENT_IDS, observation
from .requests import Answer, Requests
from .tokens import Tokens

_MEDIA_TYPE = "application/fhir+json"
_HEADERS = {"Content-Type": _MEDIA_TYPE, "Accept": _MEDIA_TYPE, "Prefer": "return=minimal"}
# Others, such as a wrong path or token, are the same for every message, and can be mended.
_THE_MESSAGES_FAULT = 400, 410, 413, 422
_CONFLICT = 409, 412  # nothing was stored: a race that passes, or data that someone must mend


class FhirOutlet(LaneOutlet):
    def __init__(
        self,
        settings: Fhir,
        patient_of: Callable[[Stored], Patient],
        journal: Journal,
        notify: Notify,
    ) -> None:
        super().__init__("fhir", settings, patient_of, journal, notify)
        self._settings = settings
        self._url = f"{settings.url.geturl().rstrip('/')}/Observation"

    async def run(self) -> None:
        self._requests = Requests(self._settings.tls)
        self._tokens = Tokens(self._settings, self._requests)
        async with self._requests.session:
            await super().run()

    async def send(self, event: dict[str, Any], patient: Patient) -> None:
        try:
            async with self._requests.turns:
                await self._requests.rest()
                answer = await self._post(event, patient)
        except NotNow as error:
            raise NotNow(self._tokens.hidden_in(str(error))) from None
        if answer.status in _THE_MESSAGES_FAULT + _CONFLICT:
            text = f"HTTP {answer.status}: {answer.body.decode(errors='replace')}"
            raise (Doubted if answer.status in _CONFLICT else Refused)(self._tokens.hidden_in(text))
        if answer.status // 100 != 2:
            raise NotNow(f"{self._url} answers HTTP {answer.status}")
        if answer.status == HTTPStatus.OK and answer.media_type == "text/html" and answer.body:
            raise NotNow(f"{self._url} answers with a web page, as a proxy's sign-in does")

    async def _post(self, event: dict[str, Any], patient: Patient) -> Answer:
        started = self.journal.occurrence(event["id"]) if event["type"] == "episode" else None
        resource = observation(
            event, patient, self._settings.patient_system, started and started.strip
        )
        headers = _HEADERS | {"If-None-Exist": f"identifier={EVENT_IDS}|{event['id']}"}
        if token := await self._tokens.get():
            headers["Authorization"] = f"Bearer {token}"
        answer = await self._requests.make("POST", self._url, headers, json.dumps(resource))
        if answer.status == HTTPStatus.UNAUTHORIZED:
            self._tokens.reject(token)
        return answer
