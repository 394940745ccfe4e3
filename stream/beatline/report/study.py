"""One pass over a source: its events, and its signal put by on disk for the strips."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import IO

import numpy as np

from beatline.analysis.summary import Summary
from beatline.engine.plan import Plan
from beatline.engine.scaling import GAINS
from beatline.errors import BeatlineError
from beatline.sources.source import Block, Source

from .drawing import Clock

_STORED = np.dtype(np.float32)
_LARGEST = 1e30  # a larger sample is lost


@dataclass(frozen=True)
class Study(Summary):
    source: Source
    spill: IO[bytes]

    @property
    def is_calibrated(self) -> bool:
        return self.source.units in GAINS

    def signal(self, start: float, seconds: float) -> Block:
        """In mV if the gain is known, less an offset. It is NaN outside the recording."""
        first, count = round(start * self.source.fs), round(seconds * self.source.fs)
        begin = max(first, 0)
        self.spill.seek(begin * _STORED.itemsize)
        stored = self.spill.read(max(first + count - begin, 0) * _STORED.itemsize)
        signal = np.full(count, np.nan)
        signal[begin - first :][: len(stored) // _STORED.itemsize] = np.frombuffer(stored, _STORED)
        signal *= GAINS.get(self.source.units, GAINS["mV"]) / GAINS["mV"]
        return signal

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.source.start, self.seconds)


def take_study(source: Source, blocks: Iterable[Block], plan: Plan, spill: IO[bytes]) -> Study:
    run, offset = plan.start_recording(source.fs, source.units), None
    for block in blocks:
        run.feed(block)
        usable = np.abs(block) < _LARGEST
        if offset is None and usable.any():  # so that a large one costs no precision
            offset = block[usable.argmax()]
        spill.write(np.where(usable, block - (offset or 0), np.nan).astype(_STORED).tobytes())
    if not run.end:
        raise BeatlineError(f"{source.name} gave no samples")
    return Study(run.finish(), run.end / source.fs, plan.limits, source, spill)
