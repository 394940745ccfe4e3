"""Take every patient's waiting samples through their detectors, in turns."""

import math
import random
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import compress, islice

import numpy as np

from beatline.core.schema import Event
from beatline.engine.plan import Plan
from beatline.engine.rhythm_loop import set_limits
from beatline.engine.state import checkpoint
from beatline.engine.stream import Stream
from beatline.errors import BeatlineError
from beatline.sources.devices.stall import StallWatch
from beatline.sources.source import Notify

from .bed import Bed
from .inbox import Inbox
from .ring import Rings
from .storage.records import Change, Checkpoint
from .ward import ESSENTIAL, Ward

_FIRST_SAMPLE = 10.0  # seconds; a port is listened to for some before it gives any
_LOOK_EVERY = 10  # turns between looks for a silence, a closed inbox, or a state that is due
_SAVE_EVERY = 29.0  # seconds at most, so 30 with the wait; what is learnt changes slowly
# The states that a turn may save: a few, and one more for every so many patients. That is over
# twice the mean need, and yet a whole ward's start delays no event.
_LEAST_SAVES, _PATIENTS_A_SAVE = 4, 400


@dataclass(slots=True, eq=False)
class Channel:
    bed: Bed
    saved: Checkpoint | None
    opened: deque[Inbox] = field(default_factory=deque)  # each begins a new stream
    inbox: Inbox | None = None
    stream: Stream | None = None
    stalls: StallWatch = field(default_factory=lambda: StallWatch(_FIRST_SAMPLE))
    save_at: float = math.inf  # on the monotonic clock; the first is at the first event


class _Batch:
    """Channels in a form that a turn goes through quickly. It holds until their streams change."""

    def __init__(self, channels: Iterable[Channel]) -> None:
        self.channels = list(channels)
        self.opened = [channel.opened for channel in self.channels]
        self.running = [channel for channel in self.channels if channel.inbox]
        self.places = {channel: place for place, channel in enumerate(self.running)}
        self.inboxes = [channel.inbox for channel in self.running if channel.inbox]
        self.streams = [channel.stream for channel in self.running if channel.stream]
        self.queues = [inbox.items for inbox in self.inboxes]
        self.slots = np.array([inbox.ring.slot for inbox in self.inboxes], np.int64)


class Scheduler:
    def __init__(self, ward: Ward, plan: Plan, notify: Notify) -> None:
        self._ward, self._plan, self._notify = ward, plan, notify
        self.channels: dict[str, Channel] = {}
        self.rings = Rings()
        self._to_save: dict[Channel, None] = {}  # a queue in which none stands twice
        # New or silent. The others' `stalls` need hear only of the blocks that bring a change.
        self._unsteady: set[Channel] = set()
        self._turns = 0
        self._batch: _Batch | None = None
        for bed in ward.beds.values():
            self.add(bed)

    def add(self, bed: Bed) -> None:
        self.channels[bed.id] = Channel(bed, self._ward.journal.store.checkpoint(bed.admission))
        self._batch = None

    def remove(self, patient: str) -> None:
        """Their inboxes must be closed. What has arrived is analysed first."""
        channel = self.channels.pop(patient)
        while channel.opened or (channel.inbox and not channel.inbox.is_empty):
            self._look_after(channel)
            self._analyse(_Batch([channel]))
        self._end_stream(channel)
        self._unsteady.discard(channel)

    def apply_limits(self, bed: Bed) -> None:
        _apply_limits(self.channels[bed.id])

    def turn(self) -> None:
        self._turns += 1
        batch = self._present_batch()
        is_look = self._turns % _LOOK_EVERY == 0
        for channel in batch.channels if is_look else compress(batch.channels, batch.opened):
            self._look_after(channel)
        self._analyse(self._present_batch())
        saves = _LEAST_SAVES + len(self.channels) // _PATIENTS_A_SAVE
        for channel in list(islice(self._to_save, saves)):
            self._save(channel)

    def finish(self) -> None:
        """Tell what is pending, and that no one is monitored any more."""
        for patient in list(self.channels):
            self.remove(patient)

    def _present_batch(self) -> _Batch:
        self._batch = self._batch or _Batch(self.channels.values())
        return self._batch

    def _analyse(self, batch: _Batch) -> None:
        for inbox in compress(batch.inboxes, batch.queues):
            inbox.fill_ring()
        samples, bounds = self.rings.take_waiting(batch.slots)
        self._ward.samples += len(samples)
        busy = np.flatnonzero(sizes := np.diff(bounds))
        places, firsts, lasts = busy.tolist(), bounds[busy].tolist(), bounds[busy + 1].tolist()
        blocks = map(samples.__getitem__, map(slice, firsts, lasts))
        pushes = zip(map(batch.streams.__getitem__, places), blocks, strict=True)
        found = {places[push]: events for push, events in Stream.push_together(pushes).items()}
        for channel in self._unsteady:
            if (place := batch.places.get(channel)) is not None and sizes[place]:
                found.setdefault(place, [])
        for place, events in found.items():
            self._record(batch.running[place], sizes.item(place), events)

    def _look_after(self, channel: Channel) -> None:
        if channel.inbox and channel.inbox.is_closed and channel.inbox.is_empty:
            self._end_stream(channel)
        if channel.opened and not channel.inbox:
            self._begin_stream(channel, channel.opened.popleft())
        if channel.bed.is_stale:
            if not channel.inbox or channel.inbox.is_empty:
                self._record(channel, 0, [])
        elif channel.stream and time.monotonic() >= channel.save_at and channel.bed.samples:
            self._to_save[channel] = None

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
        self.rings.add(inbox.ring)
        channel.bed.begin(inbox.ring, inbox.units)
        self._unsteady.add(channel)
        self._batch = None

    def _end_stream(self, channel: Channel) -> None:
        last = []
        if channel.stream and channel.bed.samples:
            self._save(channel)
            last = channel.stream.finish().events()
        self._ward.stop_watching(channel.bed, last)
        if channel.inbox:
            self.rings.remove(channel.inbox.ring)
        channel.inbox = channel.stream = self._batch = None

    def _record(self, channel: Channel, samples: int, events: list[Event]) -> None:
        """The events of a block of so many samples."""
        if not samples or channel in self._unsteady or _has_change(events):
            events = self._with_stalls(channel, samples, events)
            # An alarm may be the first sign of a patient, whom a restart must not forget.
            if samples and _has_change(events):
                self._to_save[channel] = None
        self._ward.take(channel.bed, events)

    def _with_stalls(self, channel: Channel, samples: int, events: list[Event]) -> list[Event]:
        bed, stalls = channel.bed, channel.stalls
        events = stalls.add_to(events, samples > 0, max(bed.samples - samples - 1, 0) / bed.fs)
        if not samples or stalls.is_stalled:
            self._unsteady.add(channel)
        else:
            self._unsteady.discard(channel)
        return events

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


def _has_change(events: list[Event]) -> bool:
    """Of an episode or of the quality."""
    for event in events:  # noqa: SIM110, as a generator would cost twice as much
        if event.type in ESSENTIAL:
            return True
    return False


def _apply_limits(channel: Channel) -> None:
    if channel.stream and channel.bed.limits:
        set_limits(channel.stream.rhythm_stage, channel.bed.limits)
