"""Subscribe to each patient's samples. A device that floods is left alone for a while."""

import asyncio
import time
from itertools import cycle
from typing import cast

from beatline.gateway.backoff import Backoff
from beatline.gateway.config import Mqtt
from beatline.gateway.fields import reveal
from beatline.gateway.outlet import Trouble
from beatline.sources.source import Notify

from . import subscriber
from .blocks import Device
from .link import KEEP_ALIVE, LONGEST_PAUSE, Lost, cause_of, new_client_id

_READ_BYTES = 1 << 15  # some hundred messages, after which others get their turn
_GATHER = 0.01  # seconds
_UPKEEP_EVERY = 1.0  # seconds
_TIME_OUT = 5.0  # seconds for which a flooding device is not subscribed to
_TOPICS_AT_ONCE = 8  # the most that some hosted brokers take


class Intake:
    def __init__(self, settings: Mqtt, notify: Notify) -> None:
        self.trouble = Trouble("mqtt samples", notify)
        self._settings = settings
        self._devices: dict[bytes, Device] = {}
        self._reordering: set[Device] = set()
        self._is_connected, self._has_devices = False, asyncio.Event()
        self._asked: dict[int, list[bytes]] = {}
        self._shunned: dict[bytes, float] = {}  # until when
        self._new: set[bytes] = set()  # topics of which the broker has not heard
        self._refused: set[bytes] = set()
        self._ids = cycle(range(1, 1 << 16))
        self._backoff = Backoff(LONGEST_PAUSE)

    @property
    def problem(self) -> str | None:
        if not self._devices:
            return None
        return self.trouble.problem or ("not subscribed yet" if self._new else None)

    def add(self, topic: str, device: Device) -> None:
        self._devices[topic.encode()] = device
        self._new.add(topic.encode())
        self._has_devices.set()
        if self._is_connected:
            self._subscribe([topic.encode()])

    def remove(self, topic: str) -> None:
        name = topic.encode()
        self._devices.pop(name).close()
        self._shunned.pop(name, None)
        self._new.discard(name)
        if self._refused == {name} and self._is_connected:
            self.trouble.clear()
        self._refused.discard(name)
        if self._is_connected:
            self._writer.write(subscriber.unsubscribe(next(self._ids), name))

    def release_overdue(self) -> None:
        now = time.monotonic()
        for device in self._reordering:
            device.release(now)
        self._reordering = {device for device in self._reordering if device.held}

    async def run(self) -> None:
        await self._has_devices.wait()
        while True:
            try:
                await self._connect_and_listen()
            except (OSError, ValueError, Lost) as error:
                self.trouble.set(f"{self._settings.url.netloc}: {cause_of(error)}")
            self._new = set(self._devices)
            await asyncio.sleep(self._backoff.next())

    async def _connect_and_listen(self) -> None:
        settings = self._settings
        async with asyncio.timeout(KEEP_ALIVE):
            line, self._writer = await asyncio.open_connection(*settings.address, ssl=settings.tls)
        self._asked, self._shunned, self._refused = {}, {}, set()
        credentials = settings.username or "", reveal(settings.password_env)
        self._writer.write(subscriber.connect(new_client_id(), KEEP_ALIVE, *credentials))
        reader = subscriber.Reader(self._on_message, self._on_other)
        upkeep = asyncio.create_task(self._keep_up())
        try:
            while True:
                async with asyncio.timeout(KEEP_ALIVE):
                    data = await line.read(_READ_BYTES)
                if not data:
                    raise Lost
                reader.feed(data)
                await (self._gather() if len(data) < _READ_BYTES else asyncio.sleep(0))
        finally:
            self._is_connected = False
            upkeep.cancel()
            self._writer.write(subscriber.DISCONNECT)
            self._writer.close()

    async def _gather(self) -> None:
        """A read of many messages costs far less than waking up for each."""
        transport = cast(asyncio.Transport, self._writer.transport)
        transport.pause_reading()
        await asyncio.sleep(_GATHER)
        transport.resume_reading()

    async def _keep_up(self) -> None:
        while True:
            await asyncio.sleep(_UPKEEP_EVERY)
            self._writer.write(subscriber.PING)
            self._subscribe([t for t, until in self._shunned.items() if until < time.monotonic()])

    def _subscribe(self, topics: list[bytes]) -> None:
        for first in range(0, len(topics), _TOPICS_AT_ONCE):
            id = next(self._ids)
            self._asked[id] = topics[first : first + _TOPICS_AT_ONCE]
            self._writer.write(subscriber.subscribe(id, self._asked[id]))
        for topic in topics:
            self._shunned.pop(topic, None)

    def _on_other(self, kind: int, body: bytes) -> None:
        if kind == subscriber.CONNACK:
            if code := int.from_bytes(body[1:2]):
                raise Lost(f"the broker refused us: {subscriber.refusal(code)}")
            self._backoff = Backoff(LONGEST_PAUSE)
            self.trouble.clear()
            self._is_connected = True
            self._subscribe(list(self._devices))
        elif kind == subscriber.SUBACK:
            topics = self._asked.pop(int.from_bytes(body[:2]), [])
            for topic, code in zip(topics, body[2:], strict=False):
                self._new.discard(topic)
                if code == subscriber.REFUSED and topic in self._devices:
                    self._refused.add(topic)
                    self.trouble.set(f"the broker refused the subscription to {topic.decode()}")

    def _on_message(self, topic: bytes, payload: bytes | None, size: int) -> None:
        if (device := self._devices.get(topic)) is None:
            return
        if not device.is_flooding(size):
            device.take(payload)
            if device.held:
                self._reordering.add(device)
        elif topic not in self._shunned:
            # All devices share this connection, so the broker has to do the dropping.
            self._shunned[topic] = time.monotonic() + _TIME_OUT
            self._writer.write(subscriber.unsubscribe(next(self._ids), topic))
