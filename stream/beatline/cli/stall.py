"""Tell when a live source stops sending. A detector has no clock, and would just wait."""

import time

from ..events import Event, Quality
from ..sources.source import Block

_PATIENCE = 3.0  # seconds of wall time; radio links send a second's samples at once


class StallWatch:
    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._samples = 0
        self._arrived = 0.0
        self._state: str | None = None  # the detector's last word on the signal
        self._stalled = False

    def add_to(self, block: Block, events: list[Event]) -> list[Event]:
        """The block's events, after any of our own."""
        now, state = time.monotonic(), None
        stream_time = max(self._samples - 1, 0) / self._fs
        if len(block):
            state = self._state if self._stalled else None
            self._arrived, self._stalled = now, False
        elif self._samples and not self._stalled and now - self._arrived > _PATIENCE:
            state, self._stalled = "no_signal", True
        is_news = state is not None and self._state != "no_signal"
        self._samples += len(block)
        for event in events:
            if isinstance(event, Quality):
                self._state = event.state
        return [Quality(stream_time, stream_time, state), *events] if state and is_news else events
