"""The compiled loop of each method: 200 Hz integers in, rows of integers out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ._jit import compiled
from ._rows import BEAT_ROW, PEAK_ROW, WINDOW_ROW, Bytes, Rows, Samples
from .core import beats, features, filters, irregularity, pipeline, windows
from .core.kernel import Record, inline_kernel
from .core.reports import BEAT, PEAK, WINDOW
from .core.units import FINE_STEPS, elapsed
from .papers import cho2009

# What a loop fills: the rows, then the features of beats, windows and RR intervals.
OUTPUTS = PEAK_ROW, BEAT_ROW, WINDOW_ROW, features.FEATURES, windows.FEATURES, irregularity.FEATURES
_PEAKS, _BEATS, _WINDOWS, _BEAT_FEATURES, _WINDOW_FEATURES, _RR_FEATURES = range(len(OUTPUTS))
_Counts: TypeAlias = Samples  # of the rows in each


@dataclass(frozen=True)
class Method:
    state: np.dtype[np.void]
    # (state, whether to work for the models, samples, the first one's number, room for each of
    # OUTPUTS, zeros for their counts)
    run: Callable[[Bytes, bool, Samples, int, tuple[Bytes, ...], _Counts], None]


@inline_kernel
def _run(
    step: Callable[[Record, bool], int],
    keep_for_models: Callable[[Record, int, int, tuple[Rows, ...], _Counts], None],
    state: Record,
    for_models: bool,
    samples: Samples,
    first: int,
    rows: tuple[Rows, ...],
    counts: _Counts,
) -> None:
    done = 0
    while done < len(samples):
        done += filters.take(state.filters, samples, done)
        while state.filters.ready:
            news = step(state, for_models)
            if news:
                sample = first + done - state.filters.ready - 1
                if news & PEAK:
                    _write_peak(rows[_PEAKS][_next(counts, _PEAKS)], state, sample)
                if news & BEAT:
                    _write_beat(rows[_BEATS][_next(counts, _BEATS)], state, sample)
                if for_models:
                    keep_for_models(state, news, sample, rows, counts)


@inline_kernel
def _next(counts: _Counts, output: int) -> int:
    counts[output] += 1
    return int(counts[output] - 1)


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
    beats.write(row, found)


@inline_kernel
def _keep_for_models(
    state: Record, news: int, sample: int, rows: tuple[Rows, ...], counts: _Counts
) -> None:
    if news & BEAT:
        beat = rows[_BEATS][counts[_BEATS] - 1]
        beats.write_for_monitor(beat, state)
        rows[_BEAT_FEATURES][_next(counts, _BEAT_FEATURES)] = state.features
        if beat.weighed:
            rows[_RR_FEATURES][_next(counts, _RR_FEATURES)] = state.irregularity.features[0]
    if news & WINDOW:
        windows.close(state)
        window = rows[_WINDOWS][_next(counts, _WINDOWS)]
        window.sample, window.facts[0] = sample, state.windows.facts[0]
        if window.facts[0].measured:
            rows[_WINDOW_FEATURES][_next(counts, _WINDOW_FEATURES)] = state.windows.features[0]


@inline_kernel
def _keep_nothing(
    state: Record, news: int, sample: int, rows: tuple[Rows, ...], counts: _Counts
) -> None:
    pass


@compiled
def _run_default(
    state_bytes: Bytes,
    for_models: bool,
    samples: Samples,
    first: int,
    room: tuple[Bytes, ...],
    counts: _Counts,
) -> None:
    rows = (
        room[_PEAKS].view(PEAK_ROW),
        room[_BEATS].view(BEAT_ROW),
        room[_WINDOWS].view(WINDOW_ROW),
        room[_BEAT_FEATURES].view(features.FEATURES),
        room[_WINDOW_FEATURES].view(windows.FEATURES),
        room[_RR_FEATURES].view(irregularity.FEATURES),
    )
    state = state_bytes.view(pipeline.STATE)[0]
    _run(pipeline.step, _keep_for_models, state, for_models, samples, first, rows, counts)


@compiled
def _run_cho2009(
    state_bytes: Bytes,
    for_models: bool,
    samples: Samples,
    first: int,
    room: tuple[Bytes, ...],
    counts: _Counts,
) -> None:
    rows = room[_PEAKS].view(PEAK_ROW), room[_BEATS].view(BEAT_ROW)
    state = state_bytes.view(cho2009.STATE)[0]
    _run(cho2009.step, _keep_nothing, state, for_models, samples, first, rows, counts)


METHODS = {
    "default": Method(pipeline.STATE, _run_default),
    "cho2009": Method(cho2009.STATE, _run_cho2009),
}
