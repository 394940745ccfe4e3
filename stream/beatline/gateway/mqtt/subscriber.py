"""What a subscriber at QoS 0 needs of MQTT 3.1.1: bytes in, messages out, with no socket inside.

A ward cannot afford a library's client, as `bench/subscribers.py` shows, and those hold a message
of any size in memory. A higher QoS would gain nothing: a session ends with its connection.
"""

from collections.abc import Callable, Iterable

LARGEST_PACKET = 1 << 15  # bytes
CONNACK, SUBACK = 0x20, 0x90
PING, DISCONNECT = b"\xc0\x00", b"\xe0\x00"
REFUSED = 0x80  # in a SUBACK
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
_MORE = 0x80  # in a byte of a packet's length
_LONGEST_HEADER = 5


def connect(client: str, keep_alive: int, user: str, password: str) -> bytes:
    flags = _CLEAN_SESSION | _HAS_USER * bool(user) | _HAS_PASSWORD * bool(password)
    names = b"".join(_text(name.encode()) for name in (client, user, password) if name)
    return _packet(_CONNECT, _text(b"MQTT") + bytes([4, flags]) + keep_alive.to_bytes(2) + names)


def subscribe(id: int, topics: Iterable[bytes]) -> bytes:
    return _packet(_SUBSCRIBE, id.to_bytes(2) + b"".join(_text(topic) + b"\0" for topic in topics))


def unsubscribe(id: int, topic: bytes) -> bytes:
    return _packet(_UNSUBSCRIBE, id.to_bytes(2) + _text(topic))


def refusal(code: int) -> str:
    """That of a CONNACK."""
    return _REFUSALS.get(code, f"code {code}")


def _text(text: bytes) -> bytes:
    return len(text).to_bytes(2) + text


def _packet(kind: int, body: bytes) -> bytes:
    header, left = [kind], len(body)
    while left >= _MORE:
        left, digit = divmod(left, _MORE)
        header.append(digit | _MORE)
    return bytes([*header, left]) + body


class Reader:
    """`on_message` takes a topic, the payload or None if it is too large, and the packet's size.

    Retained messages are passed over, as their age is unknown. `on_other` takes a kind and a body.
    """

    def __init__(
        self,
        on_message: Callable[[bytes, bytes | None, int], None],
        on_other: Callable[[int, bytes], None],
    ) -> None:
        self._on_message, self._on_other = on_message, on_other
        self._rest = b""
        self._to_skip = 0

    def feed(self, data: bytes) -> None:
        """It raises ValueError for what is not MQTT."""
        data = self._rest + data
        at, end = self._to_skip, len(data)
        while at + 1 < end:
            kind, size, body = data[at], data[at + 1], at + 2
            if size >= _MORE:
                size, body = _long_size(data, at)
            is_large = size > LARGEST_PACKET
            if body + (LARGEST_PACKET if is_large else size) > end:
                break
            at = body + size
            if kind == _PUBLISH and size >= 2:
                payload = body + 2 + (data[body] << 8 | data[body + 1])
                self._on_message(
                    data[body + 2 : payload], None if is_large else data[payload:at], size
                )
            elif kind != _PUBLISH | _RETAINED:
                self._on_other(kind, data[body:at])
        self._rest, self._to_skip = data[at:], max(at - end, 0)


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
