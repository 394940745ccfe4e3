"""Keep a connection to one Polar H10, through bleak, in a thread with an event loop of its own."""

import asyncio
import threading
import time
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, NamedTuple

from beatline.errors import BeatlineError
from beatline.extras import import_extra

from .protocols import polar

_MODEL = "polar h10"  # how its name begins; the number that is printed on it follows
_SURVEY, _SEARCH = 5.0, 10.0  # seconds of scanning: for every strap, and at most for a known one
_FIRST_ATTEMPTS = 3  # a first connection often fails
_RETRY = 1.0  # seconds
_SILENCE = 10.0  # seconds without a packet, after which the connection is made anew
_POLL = 0.1  # seconds
_GOODBYE = 3.0  # seconds to stop the strap and disconnect


class Packet(NamedTuple):
    arrival: float
    content: bytes


class Connected(NamedTuple):
    name: str


class Lost:
    """The connection has ended, and is being made again."""


class Link(threading.Thread):
    """`wanted` is an address, the strap's number, or empty for the only strap that is near.

    A BeatlineError in `messages` is the last one. None comes once the strap has sent a packet.
    """

    def __init__(self, wanted: str) -> None:
        super().__init__(daemon=True)
        self._bleak = import_extra("polar", "bleak", "a Polar H10")
        self._wanted = wanted
        self._has_sent = False
        self._stopping = threading.Event()
        self.messages: SimpleQueue[Packet | Connected | Lost | BeatlineError] = SimpleQueue()

    def close(self) -> None:
        self._stopping.set()
        self.join(2 * _GOODBYE)

    def run(self) -> None:
        asyncio.run(self._until_stopped())  # which cancels what is left, and waits for it

    async def _until_stopped(self) -> None:
        keeping = asyncio.create_task(self._keep_connected())
        while not (keeping.done() or self._stopping.is_set()):
            await asyncio.sleep(_POLL)

    async def _keep_connected(self) -> None:
        failures = 0
        while True:
            try:
                await self._stream(await self._find())
                failure: Exception = ConnectionError("it sends no ECG")
            except Exception as error:  # each system's Bluetooth has errors of its own
                failure = error
            failures += 1
            if self._has_sent:
                self.messages.put(Lost())
            elif isinstance(failure, BeatlineError) or failures >= _FIRST_ATTEMPTS:
                self.messages.put(_explained(failure))
                return
            await asyncio.sleep(_RETRY)

    async def _find(self) -> Any:
        scanner = self._bleak.BleakScanner
        try:
            if self._wanted:
                found = [await scanner.find_device_by_filter(self._is_wanted, timeout=_SEARCH)]
            else:
                found = [d for d in await scanner.discover(timeout=_SURVEY) if _is_h10(d.name)]
        except Exception as error:
            raise BeatlineError(
                f"Bluetooth cannot be used ({_cause(error)}): check that this machine has it, that "
                "it is switched on, and that this program may use it"
            ) from error
        if not any(found):
            raise BeatlineError(
                f"no Polar H10 {self._wanted + ' ' if self._wanted else ''}was found: moisten the "
                "strap and put it on, and close any app that is connected to it"
            )
        if len(found) > 1:  # another's strap would be another's heart
            listed = ", ".join(f"polar://{device.address} ({device.name})" for device in found)
            raise BeatlineError(f"{len(found)} straps are near, so name one: {listed}")
        self._wanted = found[0].address
        return found[0]

    def _is_wanted(self, device: Any, _: object) -> bool:
        number = device.name.split()[-1] if _is_h10(device.name) else ""
        return self._wanted.casefold() in (device.address.casefold(), number.casefold())

    async def _stream(self, device: Any) -> None:
        latest, refusals = time.monotonic(), list[int]()
        ended = threading.Event()

        def on_data(_: object, content: bytearray) -> None:
            nonlocal latest
            latest, self._has_sent = time.monotonic(), True
            self.messages.put(Packet(latest, bytes(content)))

        def on_answer(_: object, content: bytearray) -> None:
            refusals.extend(filter(None, [polar.refusal(bytes(content))]))

        client = self._bleak.BleakClient(device, disconnected_callback=lambda _: ended.set())
        try:
            await client.connect()
            self.messages.put(Connected(f"{device.name} at polar://{device.address}"))
            await client.start_notify(polar.CONTROL, on_answer)
            await client.start_notify(polar.DATA, on_data)
            await client.write_gatt_char(polar.CONTROL, polar.START, response=True)
            latest = time.monotonic()
            while client.is_connected and not (ended.is_set() or refusals):
                if time.monotonic() - latest > _SILENCE:
                    break
                await asyncio.sleep(_POLL)
            if refusals:
                raise ConnectionError(f"it refuses to send its ECG, with status {refusals[0]}")
        finally:
            # A strap that is left sending drains its battery.
            with suppress(Exception):
                stop = client.write_gatt_char(polar.CONTROL, polar.STOP, response=True)
                await asyncio.wait_for(stop, _GOODBYE)
            with suppress(Exception):
                await asyncio.wait_for(client.disconnect(), _GOODBYE)


def _is_h10(name: str | None) -> bool:
    return (name or "").casefold().startswith(_MODEL)


def _cause(error: Exception) -> str:
    return str(error.args[0] if len(error.args) == 1 else error) or type(error).__name__


def _explained(error: Exception) -> BeatlineError:
    if isinstance(error, BeatlineError):
        return error
    return BeatlineError(
        f"the Polar H10 was found, and cannot be used ({_cause(error)}): close any app that is "
        "connected to it, and bring it nearer"
    )
