"""Note when each event arrives. It reads them only afterwards, to leave the cores to others."""

import socket
import threading
import time

from beatline.gateway.mqtt import subscriber

_NEVER_PINGS = 0  # as a keep-alive
_READ_BYTES = 1 << 16


class Listener:
    def __init__(self, port: int) -> None:
        self._line = socket.create_connection(("127.0.0.1", port))
        self._line.sendall(subscriber.connect("listener", _NEVER_PINGS, "", ""))
        self._line.sendall(subscriber.subscribe(1, [b"beatline/+/events"]))
        self._reads: list[tuple[float, bytes]] = []
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def messages(self) -> list[tuple[float, bytes]]:
        """Each payload so far, with the time at which its last byte came."""
        messages, payloads = [], list[bytes | None]()
        reader = subscriber.Reader(
            lambda _t, payload, _s: payloads.append(payload), lambda *_: None
        )
        for arrival, data in list(self._reads):
            reader.feed(data)
            messages += [(arrival, payload) for payload in payloads if payload]
            payloads.clear()
        return messages

    def close(self) -> None:
        self._line.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._line.close()

    def _listen(self) -> None:
        while data := self._line.recv(_READ_BYTES):
            self._reads.append((time.monotonic(), data))
