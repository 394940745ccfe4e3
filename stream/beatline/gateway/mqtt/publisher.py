"""Publish over a connection within the broker's limits, and make it again when it fails.

paho's client costs several times as much for a message, so paho only reads the rare packets.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from itertools import cycle

from paho.mqtt.client import convert_connack_rc_to_reason_code
from paho.mqtt.enums import ConnackCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from beatline.gateway.backoff import Backoff
from beatline.gateway.config import Mqtt
from beatline.gateway.outlet import Trouble

from . import packets
from .connection import LONGEST_PAUSE, Connection, Lost, cause_of
from .packets import Packet

_GREETING = 9.0  # seconds for the broker to accept us: within the keep-alive, which says less
_MOST_IN_FLIGHT = 1000  # messages
_SETTLED = 30.0  # seconds, after which a connection has shown that the broker keeps us
_OTHER_VERSION = 0x01, 0x84  # codes of a CONNACK, in 3.1.1 and in 5
# Reasons for a DISCONNECT: busy, shutting down, keep-alive, taken over, too fast, quota, by an
# administrator, and moved.
_NOT_OUR_MESSAGE = 0x89, 0x8B, 0x8D, 0x8E, 0x96, 0x97, 0x98, 0x9C, 0x9D
_ENDED = "the broker ended the connection"


class Dropped(Lost):
    """The broker has ended it, and so what was sent last may be the cause."""


class Publisher:
    """Its user keeps at most `window` messages unanswered, each of at most `largest` bytes."""

    def __init__(self, version: int) -> None:
        self.connection = Connection()
        self.window, self.largest, self.qos = _MOST_IN_FLIGHT, 1 << 28, 1
        self.may_be_old = True  # the broker has not shown that it knows this version
        self.has_progressed = False  # its user says so, once an event is settled
        self.farewell: Lost | None = None  # for its user to raise, after the last answers
        self._version = version
        self._ids = cycle(range(1, 1 << 16))
        self._unsent: list[bytes] = []
        self._unconfirmed: list[int] = []  # the ids of messages at QoS 0

    async def open(self, settings: Mqtt) -> None:
        await self.connection.open(settings, self._version)
        received: list[Packet] = []
        try:
            async with asyncio.timeout(_GREETING):
                while not received:
                    received = await self._receive()
        except TimeoutError:
            raise Lost("it does not answer as a broker does") from None
        kind, body = received[0]
        if kind != packets.CONNACK or len(body) < 2:
            raise Dropped(_ENDED)
        self.may_be_old = body[1] in _OTHER_VERSION
        if body[1]:
            raise Lost(f"the broker refused us: {_refusal(body[1])}")
        if body[2:]:
            self._take_limits(body[2:])

    def publish(self, topic: bytes, payload: bytes) -> int:
        """Give the message's id. It leaves with the others, at the next `exchange`."""
        id = next(self._ids)
        self._unsent.append(packets.publish(id, topic, payload, self.qos, self._version))
        if not self.qos:
            self._unconfirmed.append(id)
        return id

    async def exchange(self) -> list[tuple[int, int]]:
        """Send, and wait for answers or the connection's `wake`. Each is an id and its code."""
        if self._unsent:
            self.connection.send(b"".join(self._unsent))
            self._unsent.clear()
        if self._unconfirmed and not self.connection.is_congested:
            self.connection.wake()
        answers = []
        for kind, body in await self._receive():
            if kind == packets.PUBACK and len(body) >= 2:
                answers.append((body[0] << 8 | body[1], body[2] if len(body) > 2 else 0))
            elif kind != packets.PINGRESP:
                self.farewell = _farewell(kind, body)
                break
        if not (self.connection.is_congested or self.farewell):  # then they have left
            answers += [(id, 0) for id in self._unconfirmed]
            self._unconfirmed.clear()
        return answers

    async def _receive(self) -> list[Packet]:
        try:
            return (await self.connection.receive())[1]
        except TimeoutError:
            raise
        except (OSError, ValueError, Lost):
            raise Dropped(_ENDED) from None

    def _take_limits(self, properties: bytes) -> None:
        try:
            offer, _ = Properties(PacketTypes.CONNACK).unpack(properties)  # type: ignore[no-untyped-call]
        except Exception:  # of kinds that differ by paho's version
            self.may_be_old = True
            raise Dropped(_ENDED) from None
        self.window = min(self.window, getattr(offer, "ReceiveMaximum", self.window))
        self.largest = getattr(offer, "MaximumPacketSize", self.largest)
        self.qos = getattr(offer, "MaximumQoS", self.qos)


def reason(code: int, packet: int = PacketTypes.PUBACK) -> str:
    """In the words of version 5."""
    with suppress(LookupError, ValueError):  # brokers send codes that a packet may not have
        return str(ReasonCode(packet, identifier=code))
    return f"code {code}"


def _refusal(code: int) -> str:
    with suppress(ValueError):  # unless it is a code of 3.1.1
        return str(convert_connack_rc_to_reason_code(ConnackCode(code)))
    return reason(code, PacketTypes.CONNACK)


def _farewell(kind: int, body: bytes) -> Lost:
    """For a DISCONNECT, or a packet that no broker should send us."""
    if kind != packets.DISCONNECT:
        return Dropped(_ENDED)
    code = int.from_bytes(body[:1])
    failure = Lost if code in _NOT_OUR_MESSAGE else Dropped
    return failure(f"{_ENDED}: {reason(code, PacketTypes.DISCONNECT)}")


async def keep_connected(
    settings: Mqtt, trouble: Trouble, use: Callable[[Publisher], Awaitable[None]]
) -> None:
    """Version 5 comes first: only in that does a broker say when it refuses a message."""
    backoff = Backoff(LONGEST_PAUSE)
    while True:
        for version in (packets.V5, packets.V3):
            publisher, start = Publisher(version), time.monotonic()
            try:
                await publisher.open(settings)
                await use(publisher)
            except (OSError, ValueError, Lost) as error:
                if version == packets.V5 and publisher.may_be_old and isinstance(error, Lost):
                    continue
                trouble.set(f"{settings.url.netloc}: {cause_of(error)}")
            finally:
                publisher.connection.close()
            break
        if publisher.has_progressed or time.monotonic() - start > _SETTLED:
            backoff = Backoff(LONGEST_PAUSE)
        await asyncio.sleep(backoff.next())
