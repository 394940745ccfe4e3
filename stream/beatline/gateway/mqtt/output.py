"""Publish each event's JSON, several at a time and in order. None may block the rest."""

import asyncio
import time
from collections import Counter, deque
from contextlib import suppress
from functools import lru_cache, partial
from itertools import islice
from typing import Any, NamedTuple

from beatline.events import Event
from beatline.gateway.bed import Bed
from beatline.gateway.config import Mqtt
from beatline.gateway.outlet import Outlet
from beatline.gateway.storage.journal import Journal
from beatline.gateway.storage.records import Stored
from beatline.sources.source import Notify

from .link import Connection, Dropped, Lost, keep_connected

_BATCH = 500  # events read from the store at once
_BUSY_POLL, _IDLE_POLL = 0.001, 0.5  # seconds
_PROMPT = 50  # polls, after which a broker that has not answered is looked at less often
_HEADER_BYTES = 10  # of a packet, beyond its topic and payload
_NOT_AUTHORIZED, _QUOTA_EXCEEDED = 0x87, 0x97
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
        self._topic = lru_cache(_TOPICS)(partial(settings.topic, leaf="events"))
        self._news = asyncio.Event()
        self._unsettled: dict[int, Stored] = {}  # read from the store, by number
        self._in_flight: dict[int, Stored] = {}  # by packet id
        self._drops: Counter[int] = Counter()  # by number
        self.rewind()

    def wants(self, bed: Bed, event: Event) -> bool:
        return event.type in self._types

    def wake(self, patient: str) -> None:
        self._news.set()

    def rewind(self) -> None:
        self._read_to = 0
        self._barred: dict[str | None, _Bar] = {}  # for one patient, or for all
        self._news.set()

    async def run(self) -> None:
        await keep_connected(self._settings, self.trouble, self._use)

    async def _use(self, connection: Connection) -> None:
        if not connection.qos and not self.warning:
            self._notify(f"warning: mqtt: {_UNCONFIRMED}")
        self.warning = None if connection.qos else _UNCONFIRMED
        self._in_flight = {}
        try:
            await self._publish(connection)
        except Dropped as error:
            self._blame(error)
            raise

    async def _publish(self, connection: Connection) -> None:
        queue = deque(sorted(self._unsettled.values()))
        # One of these may have ended the last connection. Sent alone, it shows its refusal.
        suspects = {event.number for event in islice(queue, connection.window)}
        answers: list[tuple[int, Any]] = []  # at QoS 0 they come before `publish` has given the id

        def on_publish(_client: Any, _data: Any, id: int, reason: Any, _more: Any) -> None:
            connection.heard += 1
            answers.append((id, reason))

        connection.client.on_publish = on_publish
        self._news.set()
        unanswered = 0
        while True:
            if not queue and self._news.is_set():
                queue.extend(self._read())
            while queue and len(self._in_flight) < (1 if suspects else connection.window):
                self._send(queue.popleft(), connection)
            try:
                connection.pump()
            finally:
                has_answers = self._take_answers(answers, connection)
            suspects = {number for number in suspects if number in self._unsettled}
            if self._in_flight and not has_answers:
                unanswered += 1
                await asyncio.sleep(_BUSY_POLL * (1 if unanswered < _PROMPT else _PROMPT))
                continue
            unanswered = 0
            self.trouble.clear()
            await asyncio.sleep(0)
            if not (has_answers or queue):
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._news.wait(), _IDLE_POLL)

    def _read(self) -> list[Stored]:
        events = self.journal.outbox.events(self.name, self._read_to, _BATCH)
        if len(events) < _BATCH:
            self._news.clear()
        self._read_to = events[-1].number if events else self._read_to
        fresh = {event.number: event for event in events if event.number not in self._unsettled}
        self._unsettled |= fresh
        return list(fresh.values())

    def _send(self, event: Stored, connection: Connection) -> None:
        topic, body = self._topic(event.patient), event.body.encode()
        if len(topic.encode()) + len(body) + _HEADER_BYTES > connection.largest:
            self._done(event, _too_large(event))
        elif self._barred and (reason := self._reason_to_bar(event.patient, len(body))):
            self._done(event, reason)
        else:
            self._in_flight[connection.client.publish(topic, body, connection.qos).mid] = event

    def _take_answers(self, answers: list[tuple[int, Any]], connection: Connection) -> bool:
        """Say whether there were any."""
        taken, answers[:] = answers[:], []
        for id, reason in taken:
            if reason.value == _QUOTA_EXCEEDED:  # not for good, so send them again, in order
                raise Lost(str(reason))
            event, connection.has_progressed = self._in_flight.pop(id), True
            if reason.value == _NOT_AUTHORIZED:
                self._bar(event, event.patient, 0, str(reason))
            elif id in connection.client.too_large:
                connection.client.too_large.remove(id)
                self._bar(event, None, _size(event), _too_large(event))
            else:
                self._done(event, str(reason) if reason.is_failure else None)
        return bool(taken)

    def _blame(self, error: Dropped) -> None:
        if len(self._in_flight) == 1:
            (event,) = self._in_flight.values()
            self._drops[event.number] += 1
            if self._drops[event.number] == _MOST_DROPS:
                limits = f"this topic, QoS 1 and {_size(event)} bytes"
                reason = f"{error}, each time: see whether it allows {limits}"
                self._bar(event, event.patient, _size(event), reason)

    def _bar(self, event: Stored, whose: str | None, least_bytes: int, reason: str) -> None:
        self._barred[whose] = _Bar(least_bytes, reason, time.monotonic() + _BARRED)
        self._done(event, reason)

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
