"""A connection to the broker, for either direction: its socket, its pings, and packets in bulk."""

import asyncio
import os
import socket
from typing import cast

from beatline.gateway.config import Mqtt
from beatline.gateway.fields import reveal

from . import packets
from .packets import Message, Packet

KEEP_ALIVE = 10  # seconds of silence, after which a broker is taken for dead
LONGEST_PAUSE = 5.0  # seconds; samples are lost while there is no connection
_CONNECTING = 5.0  # seconds for each of the broker's addresses; a stop may wait as long
_PING_EVERY = 1.0  # seconds: no broker can ask for a shorter keep-alive
_READ_BYTES = 1 << 16  # some hundred messages, after which others get their turn
_GATHER = 0.01  # seconds; a read of many packets costs far less than waking up for each


class Lost(Exception):
    """The connection has failed."""


def cause_of(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "it does not answer"
    return getattr(error, "strerror", None) or str(error) or "the connection was lost"


class Connection(asyncio.BufferedProtocol):
    def __init__(self) -> None:
        self.gathers = False  # whether it rests after a read, to let more packets come
        self.is_congested = False  # what was sent has not left yet
        self._reader, self._buffer = packets.Reader(), memoryview(bytearray(_READ_BYTES))
        self._transport: asyncio.Transport | None = None
        self._failure: Exception | None = None
        self._woken = asyncio.Event()
        self._silence = 0.0  # seconds, counted by pings, so that a stall of our own is left out

    async def open(self, settings: Mqtt, version: int) -> None:
        """The broker's CONNACK is the first packet to be received."""
        line = await asyncio.to_thread(socket.create_connection, settings.address, _CONNECTING)
        async with asyncio.timeout(KEEP_ALIVE):
            await asyncio.get_running_loop().create_connection(
                lambda: self,
                sock=line,
                ssl=settings.tls,
                server_hostname=settings.address[0] if settings.tls else None,
            )
        # Gateways that shared an id would throw each other off the broker.
        client = f"beatline{os.urandom(7).hex()}"
        credentials = settings.username or "", reveal(settings.password_env)
        self.send(packets.connect(client, KEEP_ALIVE, *credentials, version))
        asyncio.get_running_loop().call_later(_PING_EVERY, self._ping)

    def send(self, data: bytes) -> None:
        """It is `receive` that tells of a failure."""
        if self._transport and not self._transport.is_closing():
            self._transport.write(data)

    async def receive(self) -> tuple[list[Message], list[Packet]]:
        """Wait for packets, or for `wake`. All that came before a failure is given first."""
        await self._woken.wait()
        messages, others = self._reader.take()
        if not self._failure:
            self._woken.clear()
        elif not (messages or others):
            raise self._failure
        return messages, others

    def wake(self) -> None:
        self._woken.set()

    def close(self) -> None:
        self.send(packets.GOODBYE)
        self._fail(Lost())

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(high=1)  # any backlog is congestion

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._silence = 0.0
        self.wake()
        try:
            self._reader.feed(self._buffer[:nbytes])
        except ValueError as error:
            self._fail(error)
        if self._transport and self.gathers and nbytes < _READ_BYTES:
            self._transport.pause_reading()
            asyncio.get_running_loop().call_later(_GATHER, self._resume_reading)

    def pause_writing(self) -> None:
        self.is_congested = True

    def resume_writing(self) -> None:
        self.is_congested = False
        self.wake()

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._fail(exc or Lost())

    def _resume_reading(self) -> None:
        if self._transport:
            self._transport.resume_reading()

    def _ping(self) -> None:
        self._silence += _PING_EVERY
        if self._silence >= KEEP_ALIVE:
            self._fail(TimeoutError())
        elif self._transport:
            self.send(packets.PING)
            asyncio.get_running_loop().call_later(_PING_EVERY, self._ping)

    def _fail(self, error: Exception) -> None:
        transport, self._transport = self._transport, None
        if transport:
            transport.abort()  # a close would wait for a dead broker to take what is unsent
        self._failure = self._failure or error
        self.wake()
