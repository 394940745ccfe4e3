"""Save a signal as a WFDB record that is whole at every moment. wfdb itself cannot append."""

import re
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import numpy as np

from beatline.core.schema import Event
from beatline.errors import BeatlineError
from beatline.sources.source import Block, Source

from .console import notify
from .new_files import check_new

_MISSING, _LARGEST = -(2**31), 2**31 - 1  # of WFDB's format 32
_GAINS = {"V": 1e8, "mV": 1e6, "uV": 1e3}  # steps in a unit, to a range of 2 V or more
_FIRST_SAMPLES = 32  # that show whether counts are whole numbers
_HEADROOM = 2000  # times the largest of those, if they are not
_FLAT_GAIN = 1e4  # if they are all one whole number, and so show nothing


def check_record(path: Path) -> Path:
    """Give the record's path without an extension."""
    record = path.with_suffix("") if path.suffix in (".hea", ".dat") else path
    if not re.fullmatch(r"[-\w]+", record.name, re.ASCII):
        raise BeatlineError(
            f"a WFDB record is named by letters, digits, - and _, not {path.name!r}"
        )
    for suffix in (".hea", ".dat"):
        check_new(record.with_suffix(suffix))
    return record


class Recorder:
    def __init__(self, record: Path, source: Source) -> None:
        self._record, self._source, start = record, source, source.start
        self._began = f" {start:%H:%M:%S}" if start else ""
        self._began += f" {start:%d/%m/%Y}" if isinstance(start, datetime) else ""
        self._files = ExitStack()
        self._header, self._signal = (
            self._files.enter_context(record.with_suffix(suffix).open("xb"))
            for suffix in (".hea", ".dat")
        )
        self._gain = _GAINS.get(source.units)
        self._held = np.empty(0)
        self._length = self._first = self._checksum = 0
        self._has_clipped = False
        self._write(self._held)

    def show(self, block: Block, events: list[Event]) -> None:
        if self._gain is None:
            block = self._held = np.concatenate([self._held, block])
            known = np.isfinite(block)
            if known.any() and len(block) - known.argmax() < _FIRST_SAMPLES:
                return
            self._held, self._gain = np.empty(0), _gain_for(block[known])
        if len(block):
            self._write(block)

    def close(self) -> None:
        with self._files:
            self._gain = self._gain or _gain_for(self._held[np.isfinite(self._held)])
            self._write(self._held)

    def _write(self, block: Block) -> None:
        gain, known = self._gain or 1, np.isfinite(block)
        limit = _LARGEST / gain
        if not self._has_clipped and np.any(np.abs(block[known]) > limit):
            self._has_clipped = True
            notify(
                f"the record {self._record} holds values up to {limit:g}; larger ones are clipped"
            )
        steps = np.where(known, np.rint(block.clip(-limit, limit) * gain), _MISSING)
        stored = steps.astype("<i4")
        self._signal.write(stored.tobytes())
        self._signal.flush()
        self._first = self._first if self._length else int(stored[:1].sum())
        self._checksum = (self._checksum + int(stored.sum(dtype=np.int64)) + 2**15) % 2**16 - 2**15
        self._length += len(block)

        # After the samples, in one small write of a fixed length.
        name, source = self._record.name, self._source
        scale = f"{gain:.9f}".rstrip("0").rstrip(".") + f"/{source.units}"
        lead = re.sub(r"[^ -~]", "?", source.lead)[:40]
        self._header.seek(0)
        self._header.write(
            f"{name} 1 {source.fs:.9g} {self._length:14}{self._began}\n"
            f"{name}.dat 32 {scale:24} 32 0 {self._first:11} {self._checksum:6} 0 {lead}\n".encode()
        )
        self._header.flush()


def _gain_for(first: Block) -> float | None:
    if not len(first):
        return None
    is_whole = bool(np.all(first % 1 == 0))
    if is_whole and np.ptp(first) and np.abs(first).max() <= _LARGEST:
        return 1
    room = _LARGEST / _HEADROOM / max(np.abs(first).max(), 1)
    gain = float(10 ** np.floor(np.log10(max(room, 1e-9))))
    return max(min(gain, _FLAT_GAIN), 1) if is_whole else gain
