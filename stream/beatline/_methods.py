"""The compiled loop of each method: 200 Hz integers in, rows of integers out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._jit import compiled
from .core import pipeline
from .core.kernel import Record, inline_kernel, record
from .core.reports import BEAT, PEAK
from .core.units import FINE_STEPS, elapsed
from .papers import cho2009

Rows: TypeAlias = NDArray[np.void]
Samples: TypeAlias = NDArray[np.int32]

# `sample` is the one that gave the report, and `position` is in fine steps. Both count from the
# start of the stream, and so do not wrap as the core's clock does.
PEAK_ROW = record(sample=np.int64, position=np.int64)
BEAT_ROW = record(
    sample=np.int64,
    position=np.int64,
    rr=np.int32,
    mean_rr=np.int32,
    width=np.int32,
    label=np.int32,
)


@dataclass(frozen=True)
class Method:
    state: np.dtype[np.void]
    run: Callable[[Rows, Samples, int, Rows, Rows], tuple[int, int]]


@inline_kernel
def _run(
    step: Callable[[Record, int], int],
    state: Record,
    samples: Samples,
    first: int,
    peaks: Rows,
    beats: Rows,
) -> tuple[int, int]:
    found = state.reports
    peak_count = beat_count = 0
    for i in range(len(samples)):
        news = step(state, samples[i])
        if not news:
            continue
        now = state.filters.now
        if news & PEAK:
            peak = peaks[peak_count]
            peak.sample = first + i
            peak.position = (first + i - elapsed(found.peak_time, now)) * FINE_STEPS
            peak.position += found.peak_fine
            peak_count += 1
        if news & BEAT:
            beat = beats[beat_count]
            beat.sample = first + i
            beat.position = (first + i - elapsed(found.beat_time, now)) * FINE_STEPS
            beat.position += found.beat_fine
            beat.rr, beat.mean_rr = found.rr, found.mean_rr
            beat.width, beat.label = found.width, found.label
            beat_count += 1
    return peak_count, beat_count


@compiled
def _run_default(
    state: Rows, samples: Samples, first: int, peaks: Rows, beats: Rows
) -> tuple[int, int]:
    return _run(pipeline.step, state[0], samples, first, peaks, beats)


@compiled
def _run_cho2009(
    state: Rows, samples: Samples, first: int, peaks: Rows, beats: Rows
) -> tuple[int, int]:
    return _run(cho2009.step, state[0], samples, first, peaks, beats)


METHODS = {
    "default": Method(pipeline.STATE, _run_default),
    "cho2009": Method(cho2009.STATE, _run_cho2009),
}
