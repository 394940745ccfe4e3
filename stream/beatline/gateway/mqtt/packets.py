"""What a gateway needs of MQTT 3.1.1 and 5: bytes in, packets out, with no socket inside.

A ward cannot afford a library's client, as `bench/subscribers.py` shows, and those hold a message
of any size in memory. Subscriptions are of 3.1.1 and at QoS 0. A higher QoS would gain nothing: a
session ends with its connection.
"""

from collections.abc import Iterable
from typing import TypeAlias

V3, V5 = 4, 5  # as a CONNECT numbers them
LARGEST_PACKET = 1 << 15  # bytes
CONNACK, PUBACK, SUBACK, PINGRESP, DISCONNECT = 0x20, 0x40, 0x90, 0xD0, 0xE0
PING, GOODBYE = b"\xc0\x00", b"\xe0\x00"
FAILURE = 0x80  # the least code that is one, in a SUBACK and in any answer of version 5
_REFUSALS = {
    1: "it does not speak MQTT 3.1.1",
    2: "the client's id",
    3: "it is unavailable",
    4: "bad user name or password",
    5: "not authorized",
}

_CONNECT, _PUBLISH, _SUBSCRIBE, _UNSUBSCRIBE = 0x10, 0x30, 0x82, 0xA2
_RETAINED = 1
_CLEAN_SESSION, _HAS_PASSWORD, _HAS_USER = 0x02, 0x40, 0x80
_NO_PROPERTIES = {V3: b"", V5: b"\0"}
_MORE = 0x80  # in a byte of a packet's length
_LONGEST_HEADER = 5

# A topic, the payload or None if it is too large, and the packet's size.
Message: TypeAlias = tuple[bytes, bytes | None, int]
Packet: TypeAlias = tuple[int, bytes]  # a kind and a body


def connect(client: str, keep_alive: int, user: str, password: str, version: int = V3) -> bytes:
    flags = _CLEAN_SESSION | _HAS_USER * bool(user) | _HAS_PASSWORD * bool(password)
    head = _text(b"MQTT") + bytes([version, flags]) + keep_alive.to_bytes(2)
    names = b"".join(_text(name.encode()) for name in (client, user, password) if name)
    return _packet(_CONNECT, head + _NO_PROPERTIES[version] + names)


def subscribe(id: int, topics: Iterable[bytes]) -> bytes:
    return _packet(_SUBSCRIBE, id.to_bytes(2) + b"".join(_text(topic) + b"\0" for topic in topics))


def unsubscribe(id: int, topic: bytes) -> bytes:
    return _packet(_UNSUBSCRIBE, id.to_bytes(2) + _text(topic))


def publish(id: int, topic: bytes, payload: bytes, qos: int, version: int = V3) -> bytes:
    """At QoS 0 the id is not sent."""
    parts = _text(topic), id.to_bytes(2) if qos else b"", _NO_PROPERTIES[version], payload
    return _packet(_PUBLISH | qos << 1, b"".join(parts))


def refusal(code: int) -> str:
    """That of a CONNACK of 3.1.1."""
    return _REFUSALS.get(code, f"code {code}")


def _text(text: bytes) -> bytes:
    return len(text).to_bytes(2) + text


def _packet(kind: int, body: bytes) -> bytes:
    header, left = [kind], len(body)
    while left >= _MORE:
        header.append(left % _MORE | _MORE)
        left //= _MORE
    header.append(left)
    return bytes(header) + body


class Reader:
    """Retained messages are passed over, as their age is unknown."""

    def __init__(self) -> None:
        self._messages: list[Message] = []
        self._others: list[Packet] = []
        self._rest = b""
        self._to_skip = 0

    def feed(self, data: bytes | memoryview) -> None:
        """It raises ValueError for what is not MQTT."""
        data = self._rest + data
        at, end = self._to_skip, len(data)
        while at + 1 < end:
            kind, size, body = data[at], data[at + 1], at + 2
            if size >= _MORE:
                if body < end and data[body] < _MORE:  # two bytes, as a usual block has
                    size, body = size - _MORE + data[body] * _MORE, body + 1
                else:
                    size, body = _long_size(data, at)
            is_large = size > LARGEST_PACKET
            if body + (LARGEST_PACKET if is_large else size) > end:
                break
            at = body + size
            if kind == _PUBLISH and size >= 2:
                payload = body + 2 + (data[body] << 8 | data[body + 1])
                self._messages.append(
                    (data[body + 2 : payload], None if is_large else data[payload:at], size)
                )
            elif kind != _PUBLISH | _RETAINED:
                self._others.append((kind, data[body:at]))
        self._rest, self._to_skip = data[at:], max(at - end, 0)

    def take(self) -> tuple[list[Message], list[Packet]]:
        """The messages that have been completed since the last call, and the other packets."""
        taken = self._messages, self._others
        self._messages, self._others = [], []
        return taken


def _long_size(data: bytes, at: int) -> tuple[int, int]:
    """The size of a packet's body and where it starts, which is past the end if that is unknown."""
    size = 0
    for place, digit in enumerate(data[at + 1 : at + _LONGEST_HEADER]):
        size += digit % _MORE * _MORE**place
        if digit < _MORE:
            return size, at + 2 + place
    if len(data) >= at + _LONGEST_HEADER:
        raise ValueError("it does not speak MQTT")
    return 0, len(data) + 1
