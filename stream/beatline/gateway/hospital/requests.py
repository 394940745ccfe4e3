"""HTTP requests, none of which is made while a server's Retry-After lasts."""

import asyncio
import ssl
import time
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import aiohttp

from .lanes import PATIENCE, NotNow

_CONNECTIONS = 8
_ANSWER_BYTES = 1 << 16
_LONGEST_REST = 3600.0  # seconds; a mistaken header must not end the alarms for a day


class Answer(NamedTuple):
    status: int
    media_type: str
    body: bytes


class Requests:
    def __init__(self, tls: ssl.SSLContext | None) -> None:
        self.session = aiohttp.ClientSession(connector=aiohttp.TCPConnector(ssl=tls or True))
        self.turns = asyncio.Semaphore(_CONNECTIONS)
        self._rest_until = 0.0

    async def rest(self) -> None:
        while (left := self._rest_until - time.monotonic()) > 0:
            await asyncio.sleep(left)

    async def make(
        self, method: str, url: str, headers: dict[str, str], body: str | None
    ) -> Answer:
        try:
            async with (
                asyncio.timeout(PATIENCE),
                self.session.request(
                    method, url, data=body, headers=headers, allow_redirects=False
                ) as response,
            ):
                try:
                    content = await response.content.readexactly(_ANSWER_BYTES)
                except asyncio.IncompleteReadError as whole:
                    content = whole.partial
        except aiohttp.ClientError as error:
            raise NotNow(str(error)) from None
        except TimeoutError:
            raise NotNow(f"no answer in {PATIENCE:g} s") from None
        if response.status // 100 != 2 and (rest := _retry_after(response)):
            self._rest_until = max(self._rest_until, time.monotonic() + rest)
            raise NotNow(f"{url} answers HTTP {response.status}, and asks for {rest:.0f} s of rest")
        return Answer(response.status, response.content_type, content)


def _retry_after(response: aiohttp.ClientResponse) -> float:
    """It is seconds or a date. A date is held against the server's own clock."""
    text, seconds = response.headers.get("Retry-After", "").strip(), 0.0
    if text.isascii() and text.isdigit():
        seconds = float(text)
    elif then := _date(text):
        now = _date(response.headers.get("Date", "")) or datetime.now(UTC)
        seconds = (then - now).total_seconds()
    return min(max(seconds, 0), _LONGEST_REST)


def _date(text: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(text)
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None
