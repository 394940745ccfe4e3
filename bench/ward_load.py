"""Many devices on one connection. It makes its packets beforehand, to leave the cores to others."""

import select
import socket
import time
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from beatline.core.base.units import RATE, UNITS_PER_MV
from beatline.gateway.mqtt import packets
from beatline_sim.benchmark.recordings import Recording

BLOCK = 20  # samples
SLOTS = 10  # moments within a block's time at which devices send
_CONNECT = packets.connect("ward", 0, "", "")  # no keep-alive, and no credentials
_STAGGER = 751  # blocks between the starts of patients who share a record; prime


class Load:
    def __init__(self, recordings: list[Recording], patients: int, qos: int) -> None:
        self.patients, self.qos, self.rate = patients, qos, RATE
        self.sent: list[list[float]] = []  # for each block, when each slot went out
        self._blocks = [_as_json(recording) for recording in recordings]
        self._ids = cycle(range(1, 1 << 16))

    def send(self, port: int, seconds: int) -> Iterator[None]:
        """It yields as it begins, and then once a second."""
        writes = [  # 1.4 KB for each second of each patient
            [self._slot(seq, slot) for slot in range(SLOTS)]
            for seq in range(seconds * RATE // BLOCK)
        ]
        yield
        with socket.create_connection(("127.0.0.1", port)) as line:
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            line.sendall(_CONNECT)
            start = time.monotonic()
            for seq, slots in enumerate(writes):
                self.sent.append([])
                for slot, data in enumerate(slots):
                    due = start + (seq + slot / SLOTS) * BLOCK / RATE
                    time.sleep(max(due - time.monotonic(), 0))
                    self.sent[-1].append(due)  # so any lateness of ours counts against the gateway
                    line.sendall(data)
                    _discard_answers(line, 0)
                if seq % (RATE // BLOCK) == 0:
                    yield
            _discard_answers(line, 0.2)

    def _slot(self, seq: int, slot: int) -> bytes:
        return b"".join(self._packet(p, seq) for p in range(slot, self.patients, SLOTS))

    def _packet(self, patient: int, seq: int) -> bytes:
        turn, record = divmod(patient, len(self._blocks))
        blocks = self._blocks[record]
        payload = f'{{"seq": {seq}, "samples": {blocks[(turn * _STAGGER + seq) % len(blocks)]}}}'
        topic = f"beatline/{patient}/samples".encode()
        return packets.publish(next(self._ids), topic, payload.encode(), self.qos)


def _as_json(recording: Recording) -> list[str]:
    """Its blocks, in microvolts."""
    signal = np.rint(np.nan_to_num(recording.signal) * UNITS_PER_MV).astype(int)
    return list(map(str, signal[: len(signal) // BLOCK * BLOCK].reshape(-1, BLOCK).tolist()))


def _discard_answers(line: socket.socket, wait: float) -> None:
    while select.select([line], [], [], wait)[0] and line.recv(1 << 16):
        pass
