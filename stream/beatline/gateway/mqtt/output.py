"""Publish each event's JSON, several at a time and in order. None may block the rest."""

import time
from collections import Counter, deque
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from beatline.core.schema import Event
from beatline.gateway.bed import Bed
from beatline.gateway.config import Mqtt
from beatline.gateway.outlet import Outlet
from beatline.gateway.storage.journal import Journal
from beatline.gateway.storage.records import Stored
from beatline.sources.source import Notify

from .connection import Connection, Lost
from .packets import FAILURE
from .publisher import Dropped, Publisher, keep_connected, reason

_BATCH = 500  # events read from the store at once
_HEADER_BYTES = 10  # of a packet, beyond its topic and payload
_NOT_AUTHORIZED, _TOO_LARGE, _QUOTA_EXCEEDED = 0x87, 0x95, 0x97  # codes of a PUBACK
_MOST_DROPS = 3  # connections that a message may end, sent alone, before it is set aside
# The like of a refused message is not tried for so many seconds. Brokers hang up after a refusal,
# and that would hold up every other event.
_BARRED = 60.0
_TOPICS = 10_000  # that are remembered
_UNCONFIRMED = "the broker takes only QoS 0, so what is on its way when a connection fails is lost"


class _Bar(NamedTuple):
    least_bytes: int
    reason: str
    until: float  # on the monotonic clock


class MqttOutlet(Outlet):
    def __init__(self, settings: Mqtt, journal: Journal, notify: Notify) -> None:
        super().__init__("mqtt", journal, notify)
        self._settings, self._types, self._notify = settings, frozenset(settings.events), notify
        self._topic = lru_cache(_TOPICS)(lambda id: settings.topic(id, "events").encode())
        self._connection: Connection | None = None
        self._has_unread = True  # the outbox may have events after `_read_to`
        self._unsettled: dict[int, Stored] = {}  # read from the store, by number
        self._in_flight: dict[int, Stored] = {}  # by packet id
        self._drops: Counter[int] = Counter()  # by number
        self.rewind()

    def wants(self, bed: Bed, event: Event) -> bool:
        return event.type in self._types

    def wake(self, patient: str) -> None:
        if self._connection and not self._has_unread:
            self._connection.wake()
        self._has_unread = True

    def rewind(self) -> None:
        self._read_to = 0
        self._barred: dict[str | None, _Bar] = {}  # for one patient, or for all
        self.wake("anyone")

    async def run(self) -> None:
        await keep_connected(self._settings, self.trouble, self._use)

    async def _use(self, publisher: Publisher) -> None:
        if not publisher.qos and not self.warning:
            self._notify(f"warning: mqtt: {_UNCONFIRMED}")
        self.warning = None if publisher.qos else _UNCONFIRMED
        self._connection, self._in_flight = publisher.connection, {}
        try:
            await self._publish(publisher)
        except Dropped as error:
            self._blame(error)
            raise

    async def _publish(self, publisher: Publisher) -> None:
        queue = deque(sorted(self._unsettled.values()))
        # One of these may have ended the last connection. Sent alone, it shows its refusal.
        suspects = {event.number for event in islice(queue, publisher.window)}
        while True:
            if not queue and self._has_unread:
                queue.extend(self._read())
            while queue and len(self._in_flight) < (1 if suspects else publisher.window):
                self._send(queue.popleft(), publisher)
            if not self._in_flight:
                self.trouble.clear()
            publisher.connection.gathers = not queue  # else each answer makes room for an event
            if not queue and self._has_unread:
                publisher.connection.wake()
            self._take_answers(answers := await publisher.exchange(), publisher)
            if publisher.farewell:
                raise publisher.farewell
            if answers:
                self.trouble.clear()
            suspects = {number for number in suspects if number in self._unsettled}

    def _read(self) -> list[Stored]:
        events = self.journal.outbox.events(self.name, self._read_to, _BATCH)
        self._has_unread = len(events) == _BATCH
        self._read_to = events[-1].number if events else self._read_to
        fresh = {event.number: event for event in events if event.number not in self._unsettled}
        self._unsettled |= fresh
        return list(fresh.values())

    def _send(self, event: Stored, publisher: Publisher) -> None:
        topic, body = self._topic(event.patient), event.body.encode()
        if len(topic) + len(body) + _HEADER_BYTES > publisher.largest:
            self._done(event, _too_large(event))
        elif self._barred and (refusal := self._reason_to_bar(event.patient, len(body))):
            self._done(event, refusal)
        else:
            self._in_flight[publisher.publish(topic, body)] = event

    def _take_answers(self, answers: list[tuple[int, int]], publisher: Publisher) -> None:
        for id, code in answers:
            if code == _QUOTA_EXCEEDED:  # not for good, so send them again, in order
                raise Lost(reason(code))
            if not (event := self._in_flight.pop(id, None)):
                continue
            publisher.has_progressed = True
            if code < FAILURE:
                self._done(event, None)
            elif code == _NOT_AUTHORIZED:
                self._bar(event, event.patient, 0, reason(code))
            elif code == _TOO_LARGE:  # from Mosquitto
                self._bar(event, None, _size(event), _too_large(event))
            else:
                self._done(event, reason(code))

    def _blame(self, error: Dropped) -> None:
        if len(self._in_flight) == 1:
            (event,) = self._in_flight.values()
            self._drops[event.number] += 1
            if self._drops[event.number] == _MOST_DROPS:
                limits = f"this topic, QoS 1 and {_size(event)} bytes"
                refusal = f"{error}, each time: see whether it allows {limits}"
                self._bar(event, event.patient, _size(event), refusal)

    def _bar(self, event: Stored, whose: str | None, least_bytes: int, refusal: str) -> None:
        self._barred[whose] = _Bar(least_bytes, refusal, time.monotonic() + _BARRED)
        self._done(event, refusal)

    def _reason_to_bar(self, patient: str, size: int) -> str | None:
        bars = filter(None, map(self._barred.get, (patient, None)))
        now = time.monotonic()
        return next((b.reason for b in bars if now < b.until and size >= b.least_bytes), None)

    def _done(self, event: Stored, refusal: str | None) -> None:
        del self._unsettled[event.number]
        self._drops.pop(event.number, None)
        self.settle(event, refusal)


def _size(event: Stored) -> int:
    return len(event.body.encode())


def _too_large(event: Stored) -> str:
    return f"Packet too large: raise the broker's size limit for a payload of {_size(event)} bytes"
