"""Send HL7 messages over one MLLP connection, each when the one before is acknowledged."""

import asyncio
from collections.abc import Callable
from typing import Any

from beatline.gateway.config import Hl7, Patient
from beatline.gateway.storage.journal import Journal
from beatline.gateway.storage.records import Stored
from beatline.sources.source import Notify

from .lanes import PATIENCE, Doubted, LaneOutlet, NotNow, Refused
from .oru import Acknowledgement, oru, read_acknowledgement

_START, _END = b"\x0b", b"\x1c\r"
_USUAL_PORT = 2575
_ACCEPTED = "AA", "CA"
_ERROR = "AE", "CR"  # AR and CE are also what a receiver says while its own database is down


class Hl7Outlet(LaneOutlet):
    def __init__(
        self,
        settings: Hl7,
        patient_of: Callable[[Stored], Patient],
        journal: Journal,
        notify: Notify,
    ) -> None:
        super().__init__("hl7", settings, patient_of, journal, notify)
        self._settings = settings
        self._turn = asyncio.Lock()
        self._line: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def run(self) -> None:
        try:
            await super().run()
        finally:
            self._hang_up()

    async def send(self, event: dict[str, Any], patient: Patient) -> None:
        async with self._turn:
            frame = _START + oru(event, patient, self._settings).encode() + _END
            was_open = self._line is not None
            try:
                answer = await self._exchange(frame, event["id"])
            except ConnectionError:
                if not was_open:
                    raise
                answer = await self._exchange(frame, event["id"])  # receivers close idle lines
        if answer.code not in _ACCEPTED:
            raise (Refused if answer.code in _ERROR else Doubted)(
                f"{answer.code} {answer.text}".strip()
            )

    async def _exchange(self, frame: bytes, id: str) -> Acknowledgement:
        url = self._settings.url
        try:
            async with asyncio.timeout(PATIENCE):
                self._line = reader, writer = self._line or await asyncio.open_connection(
                    url.hostname, url.port or _USUAL_PORT, ssl=self._settings.tls
                )
                writer.write(frame)
                while True:  # an answer to an earlier message says nothing of this one
                    text = (await reader.readuntil(_END)).rpartition(_START)[2][: -len(_END)]
                    answer = read_acknowledgement(text.decode(errors="replace"))
                    if answer and not answer.id:
                        self._hang_up()  # or a second such answer would pass for the next one's
                    if answer and answer.id in (id, ""):
                        return answer
        except BaseException as error:
            self._hang_up()
            if isinstance(error, asyncio.IncompleteReadError):
                raise ConnectionError(f"{url.netloc} closed without an acknowledgement") from None
            if isinstance(error, asyncio.LimitOverrunError):
                raise NotNow(f"{url.netloc} does not speak MLLP") from None
            raise

    def _hang_up(self) -> None:
        if self._line:
            self._line[1].close()
        self._line = None
