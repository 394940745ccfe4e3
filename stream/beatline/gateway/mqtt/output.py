"""Publish each event's JSON at QoS 1, several at a time and in order."""

import asyncio
import time
from collections import deque
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from typing import Any

from beatline.events import Event
from beatline.gateway.bed import Bed
from beatline.gateway.config import Mqtt
from beatline.gateway.journal import Journal
from beatline.gateway.outlet import Outlet
from beatline.gateway.records import Stored
from beatline.sources.source import Notify

from .link import Connection, Lost, keep_connected

_BATCH = 500  # events read from the store at once
_BUSY_POLL, _IDLE_POLL = 0.001, 0.5  # seconds
_PROMPT = 50  # polls, after which a broker that has not answered is looked at less often
_HEADER_BYTES = 10  # of a packet, beyond its topic and payload
_NOT_AUTHORIZED, _QUOTA_EXCEEDED = 0x87, 0x97
# A topic that was refused is not tried again for so many seconds. Some brokers hang up after each
# refusal, and that would hold up every other patient.
_BARRED = 60.0


class MqttOutlet(Outlet):
    def __init__(self, settings: Mqtt, journal: Journal, notify: Notify) -> None:
        super().__init__("mqtt", journal, notify)
        self._settings, self._types = settings, frozenset(settings.events)
        self._topic = cache(partial(settings.topic, leaf="events"))
        self._news = asyncio.Event()
        self._unsettled: dict[int, Stored] = {}  # read from the store, by number
        self._read_to = 0
        self._barred: dict[str, float] = {}  # patients, and until when

    def wants(self, bed: Bed, event: Event) -> bool:
        return event.type in self._types

    def wake(self, patient: str) -> None:
        self._news.set()

    def rewind(self) -> None:
        self._read_to = 0
        self._barred.clear()
        self._news.set()

    async def run(self) -> None:
        await keep_connected(self._settings, self.trouble, self._publish)

    async def _publish(self, connection: Connection) -> None:
        queue, in_flight = deque(self._unsettled.values()), dict[int, Stored]()
        # One of these may have ended the last connection. Sent alone, it shows its refusal.
        suspects = {event.number for event in islice(queue, connection.window)}

        def on_publish(_client: Any, _data: Any, id: int, reason: Any, _more: Any) -> None:
            connection.heard += 1
            if reason.value == _QUOTA_EXCEEDED:  # not for good, so send them again, in order
                raise Lost(str(reason))
            event = in_flight.pop(id)
            if reason.value == _NOT_AUTHORIZED:
                self._barred[event.patient] = time.monotonic() + _BARRED
            self._done(event, str(reason) if reason.is_failure else None)

        connection.client.on_publish = on_publish
        self._news.set()
        unanswered = 0
        while True:
            if not queue and self._news.is_set():
                queue.extend(self._read())
            while queue and len(in_flight) < (1 if suspects else connection.window):
                event = queue.popleft()
                topic, body = self._topic(event.patient), event.body.encode()
                if len(topic.encode()) + len(body) + _HEADER_BYTES > connection.largest:
                    self._done(event, "Packet too large")
                elif self._barred and self._barred.get(event.patient, 0) > time.monotonic():
                    self._done(event, "Not authorized")
                else:
                    in_flight[connection.client.publish(topic, body, qos=1).mid] = event
            suspects = {number for number in suspects if number in self._unsettled}
            if connection.pump():
                unanswered = 0
                await asyncio.sleep(0)
            elif in_flight:
                unanswered += 1
                await asyncio.sleep(_BUSY_POLL * (1 if unanswered < _PROMPT else _PROMPT))
            else:
                await asyncio.sleep(0)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._news.wait(), _IDLE_POLL)

    def _read(self) -> list[Stored]:
        if not self._read_to:  # or what was settled since a rewind would be read again
            self.journal.save_receipts()
        events = self.journal.store.waiting(self.name, self._read_to, _BATCH)
        if len(events) < _BATCH:
            self._news.clear()
        self._read_to = events[-1].number if events else self._read_to
        fresh = {event.number: event for event in events if event.number not in self._unsettled}
        self._unsettled |= fresh
        return list(fresh.values())

    def _done(self, event: Stored, refusal: str | None) -> None:
        del self._unsettled[event.number]
        self.settle(event, refusal)
