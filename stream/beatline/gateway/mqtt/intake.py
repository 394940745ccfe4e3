"""Subscribe to each patient's samples. A device that floods is left alone for a while."""

import asyncio
import time
from collections.abc import Mapping
from typing import Any

from ...sources.source import Notify
from ..config import Mqtt
from ..outlet import Trouble
from .blocks import Device
from .link import Connection, keep_connected

_POLL, _BUSY_POLL = 0.02, 0.004  # seconds; a read of many messages costs less than one of each
_TIME_OUT = 5.0  # seconds for which a flooding device is not subscribed to
_TOPICS_AT_ONCE = 8  # the most that some hosted brokers take


class Intake:
    def __init__(self, settings: Mqtt, devices: Mapping[str, Device], notify: Notify) -> None:
        self.trouble = Trouble("mqtt samples", notify)
        self.is_listening = False
        self._settings, self._devices = settings, devices
        self._asked: dict[int | None, list[str]] = {}
        self._shunned: dict[str, float] = {}  # until when

    async def run(self) -> None:
        await keep_connected(self._settings, self.trouble, self._listen)

    async def _listen(self, connection: Connection) -> None:
        self._connection, self._asked, self._shunned = connection, {}, {}
        connection.client.on_message = self._on_message
        connection.client.on_subscribe = self._on_subscribe
        self._subscribe(list(self._devices))
        try:
            pause = _POLL
            while True:
                if connection.pump():
                    await asyncio.sleep(0)
                    pause = _BUSY_POLL
                    continue
                if due := [t for t, until in self._shunned.items() if until < time.monotonic()]:
                    self._subscribe(due)
                await asyncio.sleep(pause)
                pause = _POLL
        finally:
            self.is_listening = False

    def _subscribe(self, topics: list[str]) -> None:
        for first in range(0, len(topics), _TOPICS_AT_ONCE):
            some = topics[first : first + _TOPICS_AT_ONCE]
            self._asked[self._connection.client.subscribe([(t, 1) for t in some])[1]] = some
        for topic in topics:
            self._shunned.pop(topic, None)

    def _on_subscribe(self, _client: Any, _data: Any, id: int, reasons: Any, _more: Any) -> None:
        self._connection.heard += 1
        for topic, reason in zip(self._asked.pop(id, []), reasons, strict=False):
            if reason.is_failure:
                self.trouble.set(f"the broker refused the subscription to {topic}: {reason}")
        self.is_listening |= not self._asked

    def _on_message(self, client: Any, _data: Any, message: Any) -> None:
        self._connection.heard += 1
        topic = message.topic
        device = self._devices.get(topic)
        if device is None or message.retain:  # a retained block is of unknown age
            return
        if not device.is_flooding(len(message.payload)):
            device.take(message.payload)
        elif topic not in self._shunned:
            # All devices share this connection, so the broker has to do the dropping.
            self._shunned[topic] = time.monotonic() + _TIME_OUT
            client.unsubscribe(topic)
