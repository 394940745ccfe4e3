"""Send a signal through a port at the pace of the clock."""

import time
from collections.abc import Iterable, Iterator
from threading import Event

import numpy as np

from beatline._resample import Resampler
from beatline._scale import GAINS
from beatline.core.units import RATE
from beatline.sources import ascii
from beatline.sources.source import Block, Source

from .faults import Damage, Faults
from .ports import Port

WIRE_UNITS = "uV"
_SHORTEST_SLEEP = 0.002  # seconds; at high speeds, samples go out in groups instead


def wire_scale(units: str) -> float:
    """What takes a sample to the wire's integers. Units that we do not know are taken as mV."""
    return GAINS.get(units, GAINS["mV"]) / GAINS[WIRE_UNITS]


def device_samples(source: Source, duration: float | None = None) -> Iterator[Block]:
    """The source at the device's rate and scale."""
    resampler = Resampler(source.fs, RATE)
    left = np.iinfo(np.int64).max if duration is None else round(duration * RATE)

    def resampled() -> Iterator[Block]:
        for block in source.blocks:
            yield resampler.process(np.ascontiguousarray(block))
        yield resampler.finish()

    for block in resampled():
        yield block[:left] * wire_scale(source.units)
        left -= len(block)
        if left <= 0:
            return


class Player:
    """Each sample is due at a time counted from the start, so no error adds up."""

    def __init__(self, port: Port, stop: Event, speed: float, faults: Faults) -> None:
        self._port = port
        self._stop = stop
        self._rate = RATE * speed
        self._unplugged = faults.unplugged
        self._damage = Damage(faults)
        self._position = 0
        self._start = 0.0
        self._plugged = True

    def play(self, blocks: Iterable[Block]) -> None:
        """Returns at the end of the signal or when stopped, with the port closed."""
        try:
            self._wait_for_reader()
            for block in blocks:
                pending = self._damage.to_samples(block, self._position)
                while len(pending):
                    count = self._wait_until_due(len(pending))
                    if self._stop.is_set():
                        return
                    self._send(pending[:count])
                    pending = pending[count:]
        finally:
            self._port.unplug()

    def _wait_for_reader(self) -> None:
        self._port.wait_for_reader()
        self._start = time.monotonic() - self._position / self._rate

    def _wait_until_due(self, available: int) -> int:
        """How many samples to send now. A group never straddles a plugging or unplugging."""
        wait = self._start + self._position / self._rate - time.monotonic()
        if wait > 0:
            self._stop.wait(max(wait, _SHORTEST_SLEEP))
        due = int((time.monotonic() - self._start) * self._rate) + 1 - self._position
        edges = (edge - self._position for span in self._unplugged for edge in span)
        return min(max(due, 1), available, *(edge for edge in edges if edge > 0))

    def _send(self, block: Block) -> None:
        plugged = not any(span.start <= self._position < span.end for span in self._unplugged)
        if plugged != self._plugged:
            self._plugged = plugged
            if plugged:
                self._port.plug()
                self._wait_for_reader()
            else:
                self._port.unplug()
        self._position += len(block)
        if plugged and not self._port.send(self._damage.to_bytes(ascii.encode(block))):
            self._wait_for_reader()
