"""paho's connection to the broker, driven from the event loop, and made again when it fails."""

import asyncio
import os
import socket
import time
from collections.abc import Awaitable, Callable
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from beatline.gateway.backoff import Backoff
from beatline.gateway.config import Mqtt
from beatline.gateway.fields import reveal
from beatline.gateway.outlet import Trouble

from . import subscriber

KEEP_ALIVE = 10  # seconds; a dead broker is noticed within twice this
LONGEST_PAUSE = 5.0  # seconds; samples are lost while there is no connection
_GREETING = 10.0  # seconds for the broker to accept us
_GREETING_POLL = 0.01  # seconds
_MOST_IN_FLIGHT = 1000  # messages
_READS = 64  # packets in one go: 2 ms, after which others get their turn
_SETTLED = 30.0  # seconds, after which a connection has shown that the broker keeps us
_PUBACK, _UNSPECIFIED_ERROR, _TOO_LARGE = 0x40, 0x80, 0x95
# Reasons for a DISCONNECT: busy, shutting down, keep-alive, taken over, too fast, quota, by an
# administrator, and moved.
_NOT_OUR_MESSAGE = 0x89, 0x8B, 0x8D, 0x8E, 0x96, 0x97, 0x98, 0x9C, 0x9D


class Lost(Exception):
    """The connection has failed."""


class Dropped(Lost):
    """The broker has ended it, and so what was sent last may be the cause."""


class _Client(paho.Client):
    """paho cannot read a code that a packet may not have, and brokers do send such codes.

    It has no public way to a packet. Should this one close, only the messages are less exact.
    """

    refusal = 0  # the code of the CONNACK
    too_large: set[int]  # packet ids

    def _packet_handle(self) -> MQTTErrorCode:
        kind, body = self._in_packet["command"], self._in_packet["packet"]
        if kind == subscriber.CONNACK and len(body) > 1:
            self.refusal = body[1]
        elif kind == _PUBACK and len(body) > 2 and body[2] == _TOO_LARGE:  # from Mosquitto
            self.too_large.add(int.from_bytes(body[:2]))
            body[2] = _UNSPECIFIED_ERROR
        return super()._packet_handle()


def cause_of(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "it does not answer"
    return getattr(error, "strerror", None) or str(error) or "the connection was lost"


def new_client_id() -> str:
    """Gateways that shared one would throw each other off the broker."""
    return f"beatline{os.urandom(7).hex()}"


class Connection:
    """Whoever sets a callback on `client` adds one to `heard` in it."""

    def __init__(self, settings: Mqtt, version: Any) -> None:
        self.client = _Client(
            CallbackAPIVersion.VERSION2,
            new_client_id(),
            protocol=version,
            reconnect_on_failure=False,
        )
        self.client.too_large = set()
        self.heard = 0
        self.window, self.largest, self.qos = _MOST_IN_FLIGHT, 1 << 28, 1
        self.answer: Any = None
        self.has_progressed = False  # whoever uses it says so, once an event is settled
        self._farewell: Any = None
        self._settings = settings

    async def open(self) -> None:
        settings, client = self._settings, self.client
        if settings.username:
            client.username_pw_set(settings.username, reveal(settings.password_env) or None)
        if settings.tls:
            client.tls_set_context(settings.tls)
        client.max_inflight_messages = 0  # `window` is kept by the caller
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        await asyncio.to_thread(client.connect, *settings.address, KEEP_ALIVE)
        if isinstance(line := client.socket(), socket.socket):
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        deadline = time.monotonic() + _GREETING
        while self.answer is None:
            if time.monotonic() > deadline:
                raise Lost("it does not answer as a broker does")
            await asyncio.sleep(_GREETING_POLL)
            self.pump()

    def pump(self) -> None:
        """Read and write what can be without waiting."""
        client, failed = self.client, False
        for _ in range(_READS):
            before = self.heard
            failed = self._read()
            if failed or self.heard == before:
                break
        if self.answer is not None and self.answer.is_failure:
            raise Lost(f"the broker refused us: {self.answer}")
        if client.refusal:
            raise Lost(f"the broker refused us: {subscriber.refusal(client.refusal)}")
        if self._farewell is not None:
            kind = Lost if self._farewell.value in _NOT_OUR_MESSAGE else Dropped
            raise kind(f"the broker ended the connection: {self._farewell}")
        if failed:
            raise Dropped("the broker ended the connection")
        if client.loop_misc() or (client.want_write() and client.loop_write()):
            raise Lost

    def close(self) -> None:
        if line := self.client.socket():
            self.client.disconnect()
            line.close()

    def _read(self) -> bool:
        """Say whether it failed."""
        try:
            return bool(self.client.loop_read())
        except Exception:  # on a packet that it cannot read, of kinds that differ by its version
            return True

    def _on_disconnect(self, _client: Any, _data: Any, flags: Any, reason: Any, _more: Any) -> None:
        if flags.is_disconnect_packet_from_server:
            self._farewell = reason

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: Any, offer: Any) -> None:
        self.answer = reason
        self.window = min(self.window, getattr(offer, "ReceiveMaximum", self.window))
        self.largest = getattr(offer, "MaximumPacketSize", self.largest)
        self.qos = getattr(offer, "MaximumQoS", self.qos)


async def keep_connected(
    settings: Mqtt, trouble: Trouble, use: Callable[[Connection], Awaitable[None]]
) -> None:
    """Version 5 comes first: only in that does a broker say when it refuses a message."""
    backoff = Backoff(LONGEST_PAUSE)
    while True:
        for version in (paho.MQTTv5, paho.MQTTv311):
            connection, start = Connection(settings, version), time.monotonic()
            try:
                await connection.open()
                await use(connection)
            except (OSError, ValueError, Lost) as error:
                answer = connection.answer
                may_be_old = answer is None or answer == "Unsupported protocol version"
                if version == paho.MQTTv5 and may_be_old and isinstance(error, Lost):
                    continue
                trouble.set(f"{settings.url.netloc}: {cause_of(error)}")
            finally:
                connection.close()
            break
        if connection.has_progressed or time.monotonic() - start > _SETTLED:
            backoff = Backoff(LONGEST_PAUSE)
        await asyncio.sleep(backoff.next())
