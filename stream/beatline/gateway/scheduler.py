"""Take every patient's waiting samples through their detectors, in turns."""

import math
import random
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from beatline.engine import checkpoint
from beatline.engine.plan import Plan
from beatline.engine.rhythm_loop import set_limits
from beatline.engine.stream import Stream
from beatline.errors import BeatlineError
from beatline.events import Event
from beatline.sources.devices.stall import StallWatch
from beatline.sources.source import Block, Notify

from .bed import Bed
from .inbox import Inbox
from .storage.records import Change, Checkpoint
from .ward import ESSENTIAL, Ward

_FIRST_SAMPLE = 10.0  # seconds; a port is listened to for some before it gives any
_LOOK_EVERY = 10  # turns between looks at the patients who send nothing
_SAVE_EVERY = 30.0  # seconds at most; what is learnt of a patient changes slowly
_SAVES_AT_ONCE = 4  # in a turn: a millisecond, so that a whole ward's start delays no event
_NOTHING = np.empty(0)


@dataclass(slots=True, eq=False)
class Channel:
    bed: Bed
    saved: Checkpoint | None
    opened: deque[Inbox] = field(default_factory=deque)  # each begins a new stream
    inbox: Inbox | None = None
    stream: Stream | None = None
    stalls: StallWatch = field(default_factory=lambda: StallWatch(_FIRST_SAMPLE))
    save_at: float = math.inf  # on the monotonic clock; the first is at the first event


class Scheduler:
    def __init__(self, ward: Ward, plan: Plan, notify: Notify) -> None:
        self._ward, self._plan, self._notify = ward, plan, notify
        self.channels: dict[str, Channel] = {}
        self._to_save: dict[Channel, None] = {}  # a queue in which none stands twice
        self._turns = 0
        for bed in ward.beds.values():
            self.add(bed)

    def add(self, bed: Bed) -> None:
        self.channels[bed.id] = Channel(bed, self._ward.journal.store.checkpoint(bed.admission))

    def remove(self, patient: str) -> None:
        """Their inboxes must be closed. What has arrived is analysed first."""
        channel = self.channels.pop(patient)
        while channel.opened or (channel.inbox and channel.inbox.items):
            self._take_turn([channel])
        self._end_stream(channel)

    def apply_limits(self, bed: Bed) -> None:
        _apply_limits(self.channels[bed.id])

    def turn(self) -> None:
        self._take_turn(self.channels.values())
        for channel in list(islice(self._to_save, _SAVES_AT_ONCE)):
            self._save(channel)

    def finish(self) -> None:
        """Tell what is pending, and that no one is monitored any more."""
        for patient in list(self.channels):
            self.remove(patient)

    def _take_turn(self, channels: Iterable[Channel]) -> None:
        self._turns += 1
        busy: list[Channel] = []
        pushes: list[tuple[Stream, Block]] = []
        for channel in channels:
            if channel.inbox and channel.inbox.items and channel.stream:
                busy.append(channel)
                pushes.append((channel.stream, channel.inbox.take()))
            elif channel.opened or self._turns % _LOOK_EVERY == 0:
                self._look_after(channel)
        now = time.monotonic()
        for channel, (_, block), events in zip(
            busy, pushes, Stream.push_together(pushes), strict=True
        ):
            # An alarm may be the first sign of a patient, whom a restart must not forget.
            if self._record(channel, block, events) or now >= channel.save_at:
                self._to_save[channel] = None

    def _look_after(self, channel: Channel) -> None:
        if channel.inbox and channel.inbox.is_closed and not channel.inbox.items:
            self._end_stream(channel)
        if channel.opened and not channel.inbox:
            self._begin_stream(channel, channel.opened.popleft())
        self._record(channel, _NOTHING, [])

    def _begin_stream(self, channel: Channel, inbox: Inbox) -> None:
        channel.inbox, channel.stream = inbox, self._plan.start_stream(inbox.fs, inbox.units)
        _apply_limits(channel)
        try:
            if saved := channel.saved:
                checkpoint.resume(
                    channel.stream, saved.state, saved.layout, saved.lead == inbox.lead
                )
        except BeatlineError as error:
            self._notify(f"{channel.bed.id}: the saved state is not used, as {error}")
        channel.stalls.forget()
        channel.bed.begin(inbox.fs, inbox.units, inbox.clock)

    def _end_stream(self, channel: Channel) -> None:
        last = []
        if channel.stream and channel.bed.samples:
            self._save(channel)
            last = channel.stream.finish().events()
        self._ward.stop_watching(channel.bed, last)
        channel.inbox = channel.stream = None

    def _record(self, channel: Channel, block: Block, events: list[Event]) -> bool:
        """Say whether an episode or the quality has changed."""
        events = channel.stalls.add_to(events, len(block) > 0, channel.bed.stream_time)
        self._ward.record(channel.bed, block, events)
        return bool(events) and any(event.type in ESSENTIAL for event in events)

    def _save(self, channel: Channel) -> None:
        assert channel.stream
        assert channel.inbox
        self._to_save.pop(channel, None)
        bed, journal = channel.bed, self._ward.journal
        state = checkpoint.take(channel.stream)
        channel.saved = Checkpoint(bed.admission, channel.inbox.lead, state, checkpoint.LAYOUT)
        journal.checkpoints[bed.admission] = channel.saved
        if minute := bed.trend.present:
            journal.add(Change(is_essential=False, facts=(minute,)))
        channel.save_at = time.monotonic() + _SAVE_EVERY * random.uniform(0.5, 1)  # not all at once


def _apply_limits(channel: Channel) -> None:
    if channel.stream and channel.bed.limits:
        set_limits(channel.stream.rhythm_stage, channel.bed.limits)
