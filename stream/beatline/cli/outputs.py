"""Where events go, other than the live view."""

import json
import os
import sys
from pathlib import Path
from typing import Protocol

from .._annotations import Annotations, check_writable, write_annotations
from ..events import Beat, Event
from ..sources.source import Block


class Output(Protocol):
    def show(self, block: Block, events: list[Event]) -> None:
        """Take a block of samples and the events that it completed."""


class ReaderGone(Exception):
    """Standard output was a pipe, and its other end has closed."""


class JsonLines:
    def show(self, block: Block, events: list[Event]) -> None:
        if not events:
            return
        try:
            sys.stdout.write("".join(json.dumps(event.to_dict()) + "\n" for event in events))
            sys.stdout.flush()
        except BrokenPipeError:
            # Python flushes once more as it exits, and would complain then.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise ReaderGone from None


class AnnotationFile:
    def __init__(self, path: Path, fs: float) -> None:
        check_writable(path)
        self._path = path
        self._beats = Annotations(fs, [], [])
        self._has_signal = False

    def show(self, block: Block, events: list[Event]) -> None:
        self._has_signal |= len(block) > 0
        for event in events:
            if isinstance(event, Beat):
                self._beats.samples.append(round(event.time * self._beats.fs))
                self._beats.labels.append(event.label)

    def close(self) -> None:
        if self._has_signal:  # a source that failed to open leaves no file in the way of a retry
            write_annotations(self._path, self._beats)
