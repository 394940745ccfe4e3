"""paho's connection to the broker, driven from the event loop, and made again when it fails."""

import asyncio
import os
import socket
import time
from collections.abc import Awaitable, Callable
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from beatline.gateway.backoff import Backoff
from beatline.gateway.config import Mqtt
from beatline.gateway.fields import reveal
from beatline.gateway.outlet import Trouble

KEEP_ALIVE = 10  # seconds; a dead broker is noticed within twice this
LONGEST_PAUSE = 5.0  # seconds; samples are lost while there is no connection
_GREETING = 10.0  # seconds for the broker to accept us
_GREETING_POLL = 0.01  # seconds
_MOST_IN_FLIGHT = 1000  # messages
_READS = 64  # packets in one go: 2 ms, after which others get their turn


class Lost(Exception):
    """The connection has failed."""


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
        self.client = paho.Client(
            CallbackAPIVersion.VERSION2,
            new_client_id(),
            protocol=version,
            reconnect_on_failure=False,
        )
        self.heard = 0
        self.window, self.largest = _MOST_IN_FLIGHT, 1 << 28
        self.answer: Any = None
        self._settings = settings

    async def open(self) -> None:
        settings, client = self._settings, self.client
        if settings.username:
            client.username_pw_set(settings.username, reveal(settings.password_env) or None)
        if settings.tls:
            client.tls_set_context(settings.tls)
        client.max_inflight_messages = 0  # `window` is kept by the caller
        client.on_connect = self._on_connect
        await asyncio.to_thread(client.connect, *settings.address, KEEP_ALIVE)
        if isinstance(line := client.socket(), socket.socket):
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        deadline = time.monotonic() + _GREETING
        while self.answer is None:
            if time.monotonic() > deadline:
                raise Lost("it does not answer as a broker does")
            await asyncio.sleep(_GREETING_POLL)
            self.pump()

    def pump(self) -> int:
        """Read and write what can be without waiting. Give the number of packets that were read."""
        client, first = self.client, self.heard
        failed = False
        for _ in range(_READS):
            before = self.heard
            failed = bool(client.loop_read())
            if failed or self.heard == before:
                break
        if self.answer is not None and self.answer.is_failure:
            raise Lost(f"the broker refused us: {self.answer}")
        if failed or client.loop_misc() or (client.want_write() and client.loop_write()):
            raise Lost
        return self.heard - first

    def close(self) -> None:
        if line := self.client.socket():
            self.client.disconnect()
            line.close()

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: Any, offer: Any) -> None:
        self.answer = reason
        self.window = min(self.window, getattr(offer, "ReceiveMaximum", self.window))
        self.largest = getattr(offer, "MaximumPacketSize", self.largest)


async def keep_connected(
    settings: Mqtt, trouble: Trouble, use: Callable[[Connection], Awaitable[None]]
) -> None:
    """Version 5 comes first: only in that does a broker say when it refuses a message."""
    backoff = Backoff(LONGEST_PAUSE)
    while True:
        for version in (paho.MQTTv5, paho.MQTTv311):
            connection = Connection(settings, version)
            try:
                await connection.open()
                backoff = Backoff(LONGEST_PAUSE)
                trouble.clear()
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
        await asyncio.sleep(backoff.next())
