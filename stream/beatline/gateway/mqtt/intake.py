"""Subscribe to each patient's samples. A device that floods is left alone for a while."""

import asyncio
import time
from collections import Counter
from itertools import cycle

import numpy as np

from beatline.gateway.backoff import Backoff
from beatline.gateway.config import Mqtt
from beatline.gateway.outlet import Trouble
from beatline.gateway.ring import Rings
from beatline.gateway.table import NO_SLOT, Table
from beatline.sources.source import Notify

from . import fast_path, packets
from .blocks import Device
from .connection import LONGEST_PAUSE, Connection, Lost, cause_of
from .packets import Message

_TIME_OUT = 5.0  # seconds for which a flooding device is not subscribed to
_TOPICS_AT_ONCE = 8  # the most that some hosted brokers take


class Intake:
    """`counts` gets what became of each block."""

    def __init__(self, settings: Mqtt, rings: Rings, counts: Counter[str], notify: Notify) -> None:
        self.trouble = Trouble("mqtt samples", notify)
        self._settings, self._rings, self._counts = settings, rings, counts
        self._devices: dict[bytes, Device] = {}
        self._tallies = Table[fast_path.Tally](fast_path.TallyState)
        self._slots: dict[bytes, int] = {}  # of each device's tally
        self._reordering: set[Device] = set()
        self._is_connected, self._has_devices = False, asyncio.Event()
        self._connection = Connection()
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
        self._tallies.add(device.tally)
        self._slots[topic.encode()] = device.tally.slot
        self._new.add(topic.encode())
        self._has_devices.set()
        if self._is_connected:
            self._subscribe([topic.encode()])

    def remove(self, topic: str) -> None:
        name = topic.encode()
        del self._slots[name]
        self._tallies.remove(self._devices[name].tally)
        self._devices.pop(name).close()
        self._shunned.pop(name, None)
        self._new.discard(name)
        if self._refused == {name} and self._is_connected:
            self.trouble.clear()
        self._refused.discard(name)
        if self._is_connected:
            self._connection.send(packets.unsubscribe(next(self._ids), name))

    def take(self, messages: list[Message]) -> None:
        """The usual ones go to their rings all at once, and then the others to their devices."""
        slots = np.array([self._slots.get(topic, NO_SLOT) for topic, _, _ in messages], np.int64)
        outcomes, blocks, rings = fast_path.sort(messages, self._tallies.for_kernels, slots)
        if taken := np.count_nonzero(rings != NO_SLOT):
            self._counts["taken"] += int(taken)
        for i in self._rings.write_blocks(rings, blocks).tolist():
            samples = blocks.samples[blocks.bounds[i] : blocks.bounds[i + 1]]
            self._devices[messages[i][0]].queue(samples.copy())
        for i in np.flatnonzero(outcomes).tolist():
            topic, payload, _ = messages[i]
            device = self._devices[topic]
            if outcomes[i] == fast_path.FLOODS:
                device.drop_flood()
                self._shun(topic)
            else:
                device.take(payload)
                if device.held:
                    self._reordering.add(device)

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
        self._connection = connection = Connection()
        self._asked, self._shunned, self._refused = {}, {}, set()
        connection.gathers = True
        try:
            await connection.open(self._settings, packets.V3)
            while True:
                messages, others = await connection.receive()
                for kind, body in others:
                    self._on_other(kind, body)
                if messages:
                    self.take(messages)
                now = time.monotonic()  # the answers to pings bring us here often enough
                self._subscribe([topic for topic, until in self._shunned.items() if until < now])
        finally:
            self._is_connected = False
            connection.close()

    def _subscribe(self, topics: list[bytes]) -> None:
        for first in range(0, len(topics), _TOPICS_AT_ONCE):
            id = next(self._ids)
            self._asked[id] = topics[first : first + _TOPICS_AT_ONCE]
            self._connection.send(packets.subscribe(id, self._asked[id]))
        for topic in topics:
            self._shunned.pop(topic, None)

    def _on_other(self, kind: int, body: bytes) -> None:
        if kind == packets.CONNACK:
            if code := int.from_bytes(body[1:2]):
                raise Lost(f"the broker refused us: {packets.refusal(code)}")
            self._backoff = Backoff(LONGEST_PAUSE)
            self.trouble.clear()
            self._is_connected = True
            self._subscribe(list(self._devices))
        elif kind == packets.SUBACK:
            topics = self._asked.pop(int.from_bytes(body[:2]), [])
            for topic, code in zip(topics, body[2:], strict=False):
                self._new.discard(topic)
                if code == packets.FAILURE and topic in self._devices:
                    self._refused.add(topic)
                    self.trouble.set(f"the broker refused the subscription to {topic.decode()}")

    def _shun(self, topic: bytes) -> None:
        """All devices share this connection, so the broker has to do the dropping."""
        if topic not in self._shunned:
            self._shunned[topic] = time.monotonic() + _TIME_OUT
            self._connection.send(packets.unsubscribe(next(self._ids), topic))
