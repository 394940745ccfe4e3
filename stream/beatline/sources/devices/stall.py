"""Tell when a live source stops sending. A detector has no clock, and would just wait."""

import math
import time
from collections.abc import Iterable, Iterator

from beatline.core.schema import Beat, Episode, Event, Quality
from beatline.engine.stream import Run
from beatline.sources.source import Block

PATIENCE = 3.0  # seconds of wall time; radio links send a second's samples at once
_PROOF = 4.0  # seconds of samples in which a detector would have said that they are no ECG


def follow(blocks: Iterable[Block], run: Run, fs: float) -> Iterator[tuple[Block, list[Event]]]:
    """Each block with the events that it completes, and those that tell of a stall."""
    stalls, count = StallWatch(), 0
    for block in blocks:
        before, count = max(count - 1, 0) / fs, count + len(block)
        yield block, stalls.add_to(run.push(block), len(block) > 0, before)


class StallWatch:
    """`first` is how many seconds the first sample may take."""

    def __init__(self, first: float = math.inf) -> None:
        self._deadline = time.monotonic() + first
        self._state: str | None = None  # the detector's last word on the signal
        self._stalled_at: float | None = None  # the stream time, until the return has been told

    @property
    def is_stalled(self) -> bool:
        """Or was, and the return has not been told yet."""
        return self._stalled_at is not None

    def forget(self) -> None:
        """A new detector has taken over, and has said nothing yet."""
        self._state = self._stalled_at = None

    def add_to(self, events: list[Event], has_samples: bool, stream_time: float) -> list[Event]:
        """A block's events, with our own among them. The time is that of the sample before it."""
        now, ours = time.monotonic(), None
        if has_samples:
            self._deadline = now + PATIENCE
        elif now > self._deadline:
            is_news = self._stalled_at is None and self._state != "no_signal"
            self._deadline, self._stalled_at = math.inf, stream_time
            ours = Quality(stream_time, stream_time, "no_signal") if is_news else None
        if self._stalled_at is not None and has_samples:
            events = self._with_return(events, self._stalled_at, stream_time)
        for event in events:
            if isinstance(event, Quality):
                self._state = event.state
        return [ours, *events] if ours else events

    def _with_return(self, events: list[Event], stalled_at: float, now: float) -> list[Event]:
        """What comes after a stall may be only a gap, so the old state needs some proof."""
        signs = (
            index
            for index, event in enumerate(events)
            if isinstance(event, Quality | Episode)
            or (isinstance(event, Beat) and event.time > stalled_at)
        )
        if (index := next(signs, 0 if now - stalled_at >= _PROOF else None)) is None:
            return events
        self._stalled_at, rest = None, events[index:]
        if rest and isinstance(rest[0], Quality):
            self._state = rest[0].state
            return events[:index] + rest[self._state == "no_signal" :]  # that has been told
        if not self._state or self._state == "no_signal":
            return events
        reported = rest[0].reported if rest else now
        return [*events[:index], Quality(stalled_at, reported, self._state), *rest]
