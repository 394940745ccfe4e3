"""Take every patient's waiting samples through their detectors, in turns."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from beatline.engine.plan import Plan
from beatline.engine.stream import Stream
from beatline.events import Event, Quality
from beatline.sources.devices.stall import StallWatch
from beatline.sources.source import Block

from .bed import Bed
from .inbox import Inbox
from .ward import Ward

_FIRST_SAMPLE = 10.0  # seconds; a port is listened to for some before it gives any
_LOOK_EVERY = 10  # turns between looks at the patients who send nothing
_NOTHING = np.empty(0)


@dataclass(slots=True, eq=False)
class Channel:
    bed: Bed
    plan: Plan
    opened: deque[Inbox] = field(default_factory=deque)  # each begins a new stream
    inbox: Inbox | None = None
    stream: Stream | None = None
    stalls: StallWatch = field(default_factory=lambda: StallWatch(_FIRST_SAMPLE))


class Scheduler:
    def __init__(self, ward: Ward, channels: list[Channel]) -> None:
        self._ward, self._channels = ward, channels
        self._turns = 0

    def turn(self) -> bool:
        """Say whether anyone had samples."""
        self._turns += 1
        busy: list[Channel] = []
        pushes: list[tuple[Stream, Block]] = []
        for channel in self._channels:
            if channel.inbox and channel.inbox.items and channel.stream:
                busy.append(channel)
                pushes.append((channel.stream, channel.inbox.take()))
            elif channel.opened or self._turns % _LOOK_EVERY == 0:
                self._look_after(channel)
        for channel, (_, block), events in zip(
            busy, pushes, Stream.push_together(pushes), strict=True
        ):
            self._record(channel, block, events)
        return bool(busy)

    def finish(self) -> None:
        """Tell what is pending, end the episodes, and say that no one is monitored any more."""
        while self.turn():
            pass
        for channel in self._channels:
            self._end_stream(channel)
            if channel.bed.signal != "no_signal":
                now = channel.bed.stream_time
                self._ward.announce(channel.bed, Quality(now, now, "no_signal"))

    def _look_after(self, channel: Channel) -> None:
        if channel.inbox and channel.inbox.is_closed and not channel.inbox.items:
            self._end_stream(channel)
        if channel.opened and not channel.inbox:
            inbox = channel.inbox = channel.opened.popleft()
            stream = channel.plan.start(inbox.fs, inbox.units)
            assert isinstance(stream, Stream)
            channel.stream = stream
            channel.stalls.forget()
            channel.bed.begin(inbox.fs, inbox.units, inbox.clock)
        self._record(channel, _NOTHING, [])

    def _end_stream(self, channel: Channel) -> None:
        if channel.stream:
            self._record(channel, _NOTHING, channel.stream.finish().events())
        channel.inbox = channel.stream = None

    def _record(self, channel: Channel, block: Block, events: list[Event]) -> None:
        events = channel.stalls.add_to(events, len(block) > 0, channel.bed.stream_time)
        self._ward.record(channel.bed, block, events)
