"""The compiled loop of each method: 200 Hz integers in, rows of integers out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._jit import compiled
from .core import filters, pipeline
from .core.features import FEATURES
from .core.kernel import Record, inline_kernel, record
from .core.reports import BEAT, PEAK, UNREADABLE
from .core.units import FINE_STEPS, elapsed
from .papers import cho2009

Rows: TypeAlias = NDArray[np.void]
# Records cross into compiled code as bytes, since Numba is slow to recognise a record's type.
Bytes: TypeAlias = NDArray[np.uint8]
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
    # (state, samples, the first one's number, then room for peaks, beats and their features)
    run: Callable[[Bytes, Samples, int, Bytes, Bytes, Bytes], tuple[int, int]]


@inline_kernel
def _run(
    step: Callable[[Record], int],
    keep_features: Callable[[Record, Rows, int], None],
    state: Record,
    samples: Samples,
    first: int,
    peaks: Rows,
    beats: Rows,
    features: Rows,
) -> tuple[int, int]:
    done = peak_count = beat_count = 0
    while done < len(samples):
        done += filters.take(state.filters, samples, done)
        while state.filters.ready:
            news = step(state)
            sample = first + done - state.filters.ready - 1
            if news & PEAK:
                _write_peak(peaks[peak_count], state, sample)
                peak_count += 1
            if news & BEAT:
                _write_beat(beats[beat_count], state, sample)
                keep_features(state, features, beat_count)
                beat_count += 1
    return peak_count, beat_count


@inline_kernel
def _write_peak(row: Record, state: Record, sample: int) -> None:
    age = elapsed(state.reports.peak_time, state.filters.now)
    row.sample = sample
    row.position = (sample - age) * FINE_STEPS + state.reports.peak_fine


@inline_kernel
def _write_beat(row: Record, state: Record, sample: int) -> None:
    found = state.reports
    age = elapsed(found.beat_time, state.filters.now)
    row.sample = sample
    row.position = (sample - age) * FINE_STEPS + found.beat_fine
    row.rr, row.mean_rr, row.width = found.rr, found.mean_rr, found.width
    row.label = UNREADABLE if found.illegible else found.label


@inline_kernel
def _keep_features(state: Record, features: Rows, index: int) -> None:
    if not state.rules_only:
        features[index] = state.features


@inline_kernel
def _keep_nothing(state: Record, features: Rows, index: int) -> None:
    pass


@compiled
def _run_default(
    state: Bytes, samples: Samples, first: int, peaks: Bytes, beats: Bytes, features: Bytes
) -> tuple[int, int]:
    return _run(
        pipeline.step,
        _keep_features,
        state.view(pipeline.STATE)[0],
        samples,
        first,
        peaks.view(PEAK_ROW),
        beats.view(BEAT_ROW),
        features.view(FEATURES),
    )


@compiled
def _run_cho2009(
    state: Bytes, samples: Samples, first: int, peaks: Bytes, beats: Bytes, features: Bytes
) -> tuple[int, int]:
    return _run(
        cho2009.step,
        _keep_nothing,
        state.view(cho2009.STATE)[0],
        samples,
        first,
        peaks.view(PEAK_ROW),
        beats.view(BEAT_ROW),
        features.view(FEATURES),
    )


METHODS = {
    "default": Method(pipeline.STATE, _run_default),
    "cho2009": Method(cho2009.STATE, _run_cho2009),
}
