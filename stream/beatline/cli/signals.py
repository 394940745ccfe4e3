"""End cleanly on Ctrl-C and SIGTERM, and take note of SIGHUP."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event
from typing import TypeVar

_Item = TypeVar("_Item")


@contextmanager
def on_stop(action: Callable[[], None]) -> Iterator[None]:
    previous = {
        number: signal.signal(number, lambda *_: action())
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def note_hangups() -> Event:
    """From now on SIGHUP sets this, and does not end the process."""
    hangup = Event()
    if hasattr(signal, "SIGHUP"):  # Windows has none
        signal.signal(signal.SIGHUP, lambda *_: hangup.set())
    return hangup


class Interruptible:
    """Lets a stop break a wait for input, but never the work on what has already arrived."""

    def __init__(self) -> None:
        self._stopped = False
        self._waiting = False

    def stop(self) -> None:
        again, self._stopped = self._stopped, True
        if self._waiting or again:  # a second stop gets out of anything, such as a full pipe
            raise KeyboardInterrupt

    def iterate(self, items: Iterator[_Item]) -> Iterator[_Item]:
        while True:
            try:
                self._waiting = True
                if self._stopped:
                    return
                item = next(items)
            except (StopIteration, KeyboardInterrupt):
                return
            finally:
                self._waiting = False
            yield item
