"""Note when each event arrives. It reads them only afterwards, to leave the cores to others."""

import socket
import threading
import time

from beatline.gateway.mqtt import packets

_NEVER_PINGS = 0  # as a keep-alive
_READ_BYTES = 1 << 18
_REST = 0.002  # seconds between reads, which count as delay; waking for each event slows the broker


class Listener:
    def __init__(self, port: int) -> None:
        self._line = socket.create_connection(("127.0.0.1", port))
        self._line.sendall(packets.connect("listener", _NEVER_PINGS, "", ""))
        self._line.sendall(packets.subscribe(1, [b"beatline/+/events"]))
        self._reads: list[tuple[float, bytes]] = []
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def messages(self) -> list[tuple[float, bytes]]:
        """Each payload so far, with the time at which its last byte came."""
        messages, reader = [], packets.Reader()
        for arrival, data in list(self._reads):
            reader.feed(data)
            messages += [(arrival, payload) for _, payload, _ in reader.take()[0] if payload]
        return messages

    def close(self) -> None:
        self._line.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._line.close()

    def _listen(self) -> None:
        while data := self._line.recv(_READ_BYTES):
            self._reads.append((time.monotonic(), data))
            time.sleep(_REST)
