"""Tell when a live source stops sending. A detector has no clock, and would just wait."""

import math
import time

from beatline.events import Event, Quality

PATIENCE = 3.0  # seconds of wall time; radio links send a second's samples at once


class StallWatch:
    """`first` is how many seconds the first sample may take."""

    def __init__(self, first: float = math.inf) -> None:
        self._deadline = time.monotonic() + first
        self._state: str | None = None  # the detector's last word on the signal
        self._stalled = False

    def forget(self) -> None:
        """A new detector has taken over, and has said nothing yet."""
        self._state = None

    def add_to(self, events: list[Event], has_samples: bool, stream_time: float) -> list[Event]:
        """A block's events, after any of our own. The time is that of the sample before it."""
        now, state = time.monotonic(), None
        if has_samples:
            state = self._state if self._stalled else None
            self._deadline, self._stalled = now + PATIENCE, False
        elif not self._stalled and now > self._deadline:
            state, self._stalled = "no_signal", True
        is_news = state is not None and self._state != "no_signal"
        for event in events:
            if isinstance(event, Quality):
                self._state = event.state
        return [Quality(stream_time, stream_time, state), *events] if state and is_news else events
