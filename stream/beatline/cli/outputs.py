"""Where events go, other than the live view."""

import csv
import json
import os
import sys
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from beatline.core.schema import Beat, Event
from beatline.errors import BeatlineError
from beatline.sources.files.annotations import Annotations, write_annotations
from beatline.sources.source import Block, Source

from .new_files import check_new
from .recorder import Recorder, check_record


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
        self._path = path
        self._beats = Annotations(fs, [], [])

    def show(self, block: Block, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Beat):
                self._beats.samples.append(round(event.time * self._beats.fs))
                self._beats.labels.append(event.label)

    def close(self) -> None:
        write_annotations(self._path, self._beats)


class BeatTable:
    """No cell holds free text, so a spreadsheet finds no formula in it."""

    _COLUMNS = "time", "label", "rr", "heart_rate", "qrs_width", "paced"

    def __init__(self, path: Path) -> None:
        self._file = path.open("x", newline="")
        self._writer = csv.writer(self._file)
        self._writer.writerow(self._COLUMNS)

    def show(self, block: Block, events: list[Event]) -> None:
        for beat in (event for event in events if isinstance(event, Beat)):
            cells = (getattr(beat, name) for name in self._COLUMNS)
            self._writer.writerow(round(c, 4) if isinstance(c, float) else c for c in cells)
        self._file.flush()

    def close(self) -> None:
        self._file.close()


@dataclass(frozen=True)
class Files:
    record: Path | None
    beats: Path | None
    annotations: Path | None

    @classmethod
    def checked(cls, record: Path | None, beats: Path | None, annotations: Path | None) -> "Files":
        if annotations and not annotations.suffix:
            raise BeatlineError(
                f"{annotations} needs an extension to name the annotator, as in {annotations}.qrs"
            )
        record = record and check_record(record)
        paths = [path for path in (beats, annotations) if path]
        for path in paths:
            check_new(path)
        paths += [record.with_suffix(suffix) for suffix in (".hea", ".dat") if record]
        if len({path.resolve() for path in paths}) < len(paths):
            raise BeatlineError("--record, --csv and --annotations need different files")
        return cls(record, beats, annotations)

    def open(self, source: Source, stack: ExitStack) -> list[Output]:
        outputs: list[Output] = []
        if self.record:
            outputs.append(stack.enter_context(closing(Recorder(self.record, source))))
        if self.beats:
            outputs.append(stack.enter_context(closing(BeatTable(self.beats))))
        if self.annotations:
            outputs.append(
                stack.enter_context(closing(AnnotationFile(self.annotations, source.fs)))
            )
        return outputs
