"""Send a signal through a port at the pace of the clock."""

import time
from collections.abc import Iterable, Iterator
from threading import Event

import numpy as np

from beatline.core.base.units import RATE
from beatline.engine.resampling import Resampler
from beatline.engine.scaling import GAINS
from beatline.sources.devices.protocols import load
from beatline.sources.source import Block, Source, limited

from .faults import Damage, Faults
from .ports import Port
from .start_stop import Switch

WIRE_UNITS = "uV"
_EARLY = 0.5  # seconds that a reader takes to see a port, open it and settle
_COMMAND_POLL = 0.02  # seconds
_SHORTEST_SLEEP = 0.002  # seconds; at high speeds, samples go out in groups instead


def wire_scale(units: str) -> float:
    """What takes a sample to the wire's integers. Units that we do not know are taken as mV."""
    return GAINS.get(units, GAINS["mV"]) / GAINS[WIRE_UNITS]


def device_samples(source: Source, duration: float | None = None) -> Iterator[Block]:
    """The source at the device's rate and scale."""
    resampler = Resampler(source.fs, RATE)

    def resampled() -> Iterator[Block]:
        for block in source.blocks:
            yield resampler.process(np.ascontiguousarray(block))
        yield resampler.finish()

    return (block * wire_scale(source.units) for block in limited(resampled(), RATE, duration))


class Player:
    """Each sample is due at a time counted from the start, so no error adds up."""

    def __init__(
        self,
        port: Port,
        stop: Event,
        speed: float,
        faults: Faults,
        protocol: str = "ascii",
        obeys: bool = False,
    ) -> None:
        """If it `obeys`, it sends only between the protocol's start and stop commands."""
        self._port = port
        self._encode = load(protocol).encode
        self._switch = Switch(load(protocol)) if obeys else None
        self._stop = stop
        self._rate = RATE * speed
        self._unplugged = faults.unplugged
        self._damage = Damage(faults)
        self._position = 0
        self._start = 0.0
        self._is_unplugged = False

    def play(self, blocks: Iterable[Block]) -> None:
        """Returns at the end of the signal or when stopped, with the port closed."""
        try:
            self._wait_for_reader()
            for block in blocks:
                pending = self._damage.to_samples(block, self._position)
                while len(pending):
                    count = self._play_some(pending)
                    if self._stop.is_set():
                        return
                    self._position += count
                    pending = pending[count:]
        finally:
            self._port.unplug()

    def clock(self) -> float:
        """The time in the signal, in seconds, that is due now."""
        return (time.monotonic() - self._start) * self._rate / RATE

    def _play_some(self, pending: Block) -> int:
        """Give the number of samples that were sent, or lost."""
        ends = [span.end for span in self._unplugged if span.start <= self._position < span.end]
        if ends:
            self._port.unplug()
            self._is_unplugged = True
            return min(len(pending), max(ends) - self._position)
        if self._is_unplugged:
            self._plug_in()
        count = self._wait_until_due(len(pending))
        data = self._damage.to_bytes(self._encode(pending[:count], self._position))
        if not self._port.send(data) or not self._is_started():
            self._wait_for_reader()
        return count

    def _plug_in(self) -> None:
        """A little early, so that a reader that is waiting gets the next sample on time."""
        start, self._is_unplugged = self._start, False
        self._stop.wait(start + self._position / self._rate - _EARLY - time.monotonic())
        self._port.plug()
        if self._switch:
            self._switch.is_on = False
        self._wait_for_reader()
        self._start = max(self._start, start)

    def _wait_for_reader(self) -> None:
        self._port.wait_for_reader()
        while not self._is_started() and not self._stop.wait(_COMMAND_POLL):
            self._port.wait_for_reader()
        self._start = time.monotonic() - self._position / self._rate

    def _is_started(self) -> bool:
        if self._switch and (answer := self._switch.hear(self._port.receive())):
            self._port.send(answer)
        return not self._switch or self._switch.is_on

    def _wait_until_due(self, available: int) -> int:
        """How many samples to send now. A group never straddles a plugging or unplugging."""
        wait = self._start + self._position / self._rate - time.monotonic()
        if wait > 0:
            self._stop.wait(max(wait, _SHORTEST_SLEEP))
        due = int((time.monotonic() - self._start) * self._rate) + 1 - self._position
        edges = (edge - self._position for span in self._unplugged for edge in span)
        return min(max(due, 1), available, *(edge for edge in edges if edge > 0))
