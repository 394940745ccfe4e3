"""One pass over a source: its events, and its signal put by on disk for the strips."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import IO

import numpy as np
from numpy.typing import NDArray

from beatline.engine.plan import Plan
from beatline.engine.scaling import GAINS
from beatline.errors import BeatlineError
from beatline.evaluation.spans import Spans
from beatline.results import Analysis
from beatline.sources.source import Block, Source

_STORED = np.dtype(np.float32)
_LARGEST = 1e30  # a larger sample is lost


@dataclass(frozen=True)
class Study:
    source: Source
    result: Analysis
    length: int  # samples
    spill: IO[bytes]

    @property
    def seconds(self) -> float:
        return self.length / self.source.fs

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

    def quality(self, *states: str) -> Spans:
        changes = self.result.quality
        ends = np.append(changes.time, self.seconds)[1:]
        chosen = np.isin(changes.state, states)
        return Spans.of(zip(changes.time[chosen].tolist(), ends[chosen].tolist(), strict=True))

    @cached_property
    def unreadable(self) -> Spans:
        return self.quality("noisy", "lead_off", "no_signal")

    @cached_property
    def is_clean(self) -> NDArray[np.bool_]:
        """For each beat, whether it lies in readable time."""
        return ~self.unreadable.touch(self.result.beats.time, self.result.beats.time)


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
    return Study(source, run.finish(), run.end, spill)
