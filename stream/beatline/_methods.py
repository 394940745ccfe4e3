"""The compiled loop of each method: a caller's samples in, rows of integers out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numba import int64

from ._jit import INPUT, array_of, compiled_for
from ._resample import RESAMPLER, Floats, convolve
from ._rows import (
    BEAT_FEATURES,
    BEATS,
    FULL,
    PEAKS,
    PIECE,
    ROOM,
    RR_FEATURES,
    WINDOW_FEATURES,
    WINDOWS,
    Rows,
)
from ._scale import SCALER, scale
from .core import beats, filters, pipeline, quick, windows
from .core.kernel import Record, inline_kernel, record
from .core.reports import BEAT, PEAK, WINDOW
from .core.units import FINE_STEPS, MISSING, elapsed
from .papers import cho2009

# What a loop is asked to do: its inputs go into an empty room, or after what is there, or they
# only count the samples that pass without a signal.
ALONE, TOGETHER, WAITING = range(3)

# (the finder's state, the room, the resampler's kernels, inputs, the task). It stops early when
# the room is full, and gives 1 + the number of inputs that it took, or 0 for all and an empty room.
Loop: TypeAlias = Callable[[Rows, Rows, Floats, Floats, int], int]


@dataclass(frozen=True)
class Method:
    state: np.dtype[np.void]  # of a finder
    loop: Callable[[], Loop]


def _finder(core: np.dtype[np.void]) -> np.dtype[np.void]:
    return record(
        samples=np.int64,  # that the core has had
        for_models=np.int64,
        resampler=RESAMPLER,
        scaler=SCALER,
        core=core,
    )


@inline_kernel
def _run(
    step: Callable[[Record, bool], int],
    keep_for_models: Callable[[Record, int, int, Record], None],
    finder: Record,
    room: Record,
    kernels: Floats,
    inputs: Floats,
    task: int,
) -> int:
    if task != TOGETHER:
        for table in range(len(room.counts)):
            room.counts[table] = 0
        room.told[PEAKS] = room.told[BEATS] = room.told[WINDOWS] = 0
    state, for_models, taken = finder.core, finder.for_models != 0, 0
    while taken < len(inputs) and _most_rows(room) < FULL:
        piece = inputs[taken : taken + PIECE]
        samples = room.samples[: _to_samples(finder, room, kernels, piece, task)]
        done = 0
        while done < len(samples):
            done += filters.take(state.filters, samples, done)
            while state.filters.ready:
                news = step(state, for_models)
                if news:
                    sample = finder.samples + done - state.filters.ready - 1
                    if news & PEAK:
                        _write_peak(room.peaks[_next(room, PEAKS)], state, sample)
                    if news & BEAT:
                        _write_beat(room.beats[_next(room, BEATS)], state, sample)
                    if for_models:
                        keep_for_models(
                            state, news & ~WINDOW if task == WAITING else news, sample, room
                        )
        finder.samples += done
        taken += len(piece)
    return 1 + taken if _most_rows(room) else 0


@inline_kernel
def _most_rows(room: Record) -> int:
    return int(max(room.counts[PEAKS], room.counts[BEATS], room.counts[WINDOWS]))


@inline_kernel
def _to_samples(finder: Record, room: Record, kernels: Floats, piece: Floats, task: int) -> int:
    count = len(piece)
    if task == WAITING:
        for i in range(count):
            room.samples[i] = MISSING
    elif finder.resampler.reach:
        count = convolve(finder.resampler, kernels, piece, room.joined, room.resampled)
        scale(finder.scaler, room.resampled, count, room.samples)
    else:
        scale(finder.scaler, piece, count, room.samples)
    return count


@inline_kernel
def _next(room: Record, table: int) -> int:
    room.counts[table] += 1
    return int(room.counts[table] - 1)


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
def _keep_for_models(state: Record, news: int, sample: int, room: Record) -> None:
    if news & BEAT:
        beat = room.beats[room.counts[BEATS] - 1]
        beats.write_for_monitor(beat, state)
        room.beat_features[_next(room, BEAT_FEATURES)] = state.features
        if beat.weighed:
            room.rr_features[_next(room, RR_FEATURES)] = state.irregularity.features[0]
    if news & WINDOW:
        windows.close(state)
        window = room.windows[_next(room, WINDOWS)]
        window.sample, window.facts[0] = sample, state.windows.facts[0]
        if window.facts[0].measured:
            room.window_features[_next(room, WINDOW_FEATURES)] = state.windows.features[0]


@inline_kernel
def _keep_nothing(state: Record, news: int, sample: int, room: Record) -> None:
    pass


_DEFAULT, _QRS, _CHO = (_finder(core.STATE) for core in (pipeline, quick, cho2009))


@compiled_for(array_of(_DEFAULT), array_of(ROOM), INPUT, INPUT, int64)
def _run_default(finder: Rows, room: Rows, kernels: Floats, inputs: Floats, task: int) -> int:
    return _run(pipeline.step, _keep_for_models, finder[0], room[0], kernels, inputs, task)


@compiled_for(array_of(_QRS), array_of(ROOM), INPUT, INPUT, int64)
def _run_qrs(finder: Rows, room: Rows, kernels: Floats, inputs: Floats, task: int) -> int:
    return _run(quick.step, _keep_nothing, finder[0], room[0], kernels, inputs, task)


@compiled_for(array_of(_CHO), array_of(ROOM), INPUT, INPUT, int64)
def _run_cho2009(finder: Rows, room: Rows, kernels: Floats, inputs: Floats, task: int) -> int:
    return _run(cho2009.step, _keep_nothing, finder[0], room[0], kernels, inputs, task)


METHODS = {
    "default": Method(_DEFAULT, _run_default),
    "qrs": Method(_QRS, _run_qrs),
    "cho2009": Method(_CHO, _run_cho2009),
}
