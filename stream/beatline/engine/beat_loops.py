"""The compiled loop of each method: a caller's samples in, rows of integers out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numba import boolean, from_dtype, int64

from beatline.core import beat_pipeline
from beatline.core.base import filters
from beatline.core.base.clocks import elapsed
from beatline.core.base.kernel import Record, inline_kernel, record
from beatline.core.base.reports import BEAT, PEAK, WINDOW
from beatline.core.base.units import FINE_STEPS, MISSING
from beatline.core.beats import beat_row
from beatline.core.qrs import candidate_network, threshold_detector
from beatline.core.rhythm import windows
from beatline.papers.cho2009 import method as cho2009
from beatline.papers.kim2016 import method as kim2016

from . import screening, variability
from .compiling import INPUT, array_of, compiled_apart, compiled_for
from .resampling import RESAMPLER, Floats, convolve
from .rhythm_loop import run_rhythm
from .scaling import SCALER, read_resolution, scale
from .workspace import (
    BEAT_FEATURES,
    BEATS,
    FULL,
    PEAKS,
    PIECE,
    RR_FEATURES,
    WINDOW_FEATURES,
    WINDOWS,
    WORKSPACE,
    Rows,
)

# What a loop is asked to do: its rows go into an empty workspace, or after what is there, or its
# inputs only count the samples that pass without a signal.
ALONE, TOGETHER, WAITING = range(3)

# (the state, the workspace, the network's weights, the resampler's kernels, inputs, the task).
# It stops early when the workspace is full, and gives 1 + the number of inputs that it took, or 0
# for all and no rows.
Loop: TypeAlias = Callable[[Rows, Rows, Rows, Floats, Floats, int], int]


@dataclass(frozen=True)
class Method:
    state: np.dtype[np.void]
    loop: Callable[[], Loop]


def _beat_stage(core: np.dtype[np.void]) -> np.dtype[np.void]:
    return record(
        samples=np.int64,  # that the core has had
        for_models=np.int64,
        resampler=RESAMPLER,
        scaler=SCALER,
        core=core,
    )


@inline_kernel
def _run(
    find_peak: Callable[[Record], int],
    step: Callable[[Record, Record, bool], int],
    take_beat: Callable[[Record, bool], None],
    keep_for_models: Callable[[Record, int, int, Record], None],
    beat_stage: Record,
    workspace: Record,
    weights: Record,
    kernels: Floats,
    inputs: Floats,
    task: int,
) -> int:
    if task != TOGETHER:
        for table in range(len(workspace.counts)):
            workspace.counts[table] = 0
        workspace.emitted[PEAKS] = workspace.emitted[BEATS] = workspace.emitted[WINDOWS] = 0
    state, for_models, taken = beat_stage.core, beat_stage.for_models != 0, 0
    while taken < len(inputs) and _most_rows(workspace) < FULL:
        piece = inputs[taken : taken + PIECE]
        if not beat_stage.scaler.is_known and task != WAITING:
            piece = piece[: read_resolution(beat_stage.scaler, piece)]
        samples = workspace.samples[: _to_samples(beat_stage, workspace, kernels, piece, task)]
        done = 0
        while done < len(samples):
            done += filters.take(state.filters, samples, done, for_models)
            ahead = find_peak(state)
            if ahead:
                sample = beat_stage.samples + done - state.filters.ready - 1
                _write_peak(workspace.peaks[_next(workspace, PEAKS)], state, sample, ahead)
            while state.filters.ready:
                flags = step(state, weights, for_models)
                if flags:
                    sample = beat_stage.samples + done - state.filters.ready - 1
                    if flags & PEAK:
                        _write_peak(workspace.peaks[_next(workspace, PEAKS)], state, sample, 0)
                    if flags & BEAT:
                        take_beat(state, for_models)
                        _write_beat(workspace.beats[_next(workspace, BEATS)], state, sample)
                    if for_models:
                        keep_for_models(
                            state, flags & ~WINDOW if task == WAITING else flags, sample, workspace
                        )
        beat_stage.samples += done
        taken += len(piece)
    return 1 + taken if _most_rows(workspace) else 0


@inline_kernel
def _most_rows(workspace: Record) -> int:
    return int(max(workspace.counts[PEAKS], workspace.counts[BEATS], workspace.counts[WINDOWS]))


@inline_kernel
def _to_samples(
    beat_stage: Record, workspace: Record, kernels: Floats, piece: Floats, task: int
) -> int:
    count = len(piece)
    if task == WAITING:
        for i in range(count):
            workspace.samples[i] = MISSING
    elif beat_stage.resampler.reach:
        count = convolve(
            beat_stage.resampler, kernels, piece, workspace.joined, workspace.resampled
        )
        scale(beat_stage.scaler, workspace.resampled, count, workspace.samples)
    else:
        scale(beat_stage.scaler, piece, count, workspace.samples)
    return count


@inline_kernel
def _next(workspace: Record, table: int) -> int:
    workspace.counts[table] += 1
    return int(workspace.counts[table] - 1)


@inline_kernel
def _write_peak(row: Record, state: Record, now: int, ahead: int) -> None:
    age = elapsed(state.reports.peak_time, state.filters.now + ahead)
    sample = now + ahead
    row.sample = sample
    row.position = (sample - age) * FINE_STEPS + state.reports.peak_fine


@inline_kernel
def _write_beat(row: Record, state: Record, sample: int) -> None:
    found = state.reports
    age = elapsed(found.beat_time, state.filters.now)
    row.sample = sample
    row.position = (sample - age) * FINE_STEPS + found.beat_fine
    beat_row.write(row, found)


@inline_kernel
def _keep_for_models(state: Record, flags: int, sample: int, workspace: Record) -> None:
    if flags & BEAT:
        beat = workspace.beats[workspace.counts[BEATS] - 1]
        beat_row.write_for_rhythm(beat, state)
        workspace.beat_features[_next(workspace, BEAT_FEATURES)] = state.features
        if beat.af_due:
            workspace.rr_features[_next(workspace, RR_FEATURES)] = state.irregularity.features[0]
    if flags & WINDOW:
        windows.close(state)
        window = workspace.windows[_next(workspace, WINDOWS)]
        window.sample, window.facts[0] = sample, state.windows.facts[0]
        if window.facts[0].measured:
            workspace.window_features[_next(workspace, WINDOW_FEATURES)] = state.windows.features[0]


@inline_kernel
def _no_peak(state: Record) -> int:
    return 0


@inline_kernel
def _taken_already(state: Record, for_models: bool) -> None:
    pass


@inline_kernel
def _keep_nothing(state: Record, flags: int, sample: int, workspace: Record) -> None:
    pass


_DEFAULT, _QRS, _CHO = (
    _beat_stage(core.STATE) for core in (beat_pipeline, threshold_detector, cho2009)
)
_ARGUMENTS = array_of(WORKSPACE), array_of(candidate_network.WEIGHTS), INPUT, INPUT, int64
_take_beat, _APART = compiled_apart(
    beat_pipeline.take_beat, from_dtype(beat_pipeline.STATE), boolean
)
# What another process compiles meanwhile. With the default loop, it takes about as long.
LATER_STAGES = (
    *_APART,
    run_rhythm,
    screening.find_suspects,
    variability.find_nn_rows,
    kim2016.measure_rows,
)


@compiled_for(array_of(_DEFAULT), *_ARGUMENTS, calls=_APART, beside=LATER_STAGES)
def _run_default(
    stage: Rows, memory: Rows, weights: Rows, kernels: Floats, inputs: Floats, task: int
) -> int:
    return _run(
        beat_pipeline.find_peak,
        beat_pipeline.step,
        _take_beat,
        _keep_for_models,
        stage[0],
        memory[0],
        weights[0],
        kernels,
        inputs,
        task,
    )


@compiled_for(array_of(_QRS), *_ARGUMENTS, beside=[run_rhythm])
def _run_qrs(
    stage: Rows, memory: Rows, weights: Rows, kernels: Floats, inputs: Floats, task: int
) -> int:
    return _run(
        threshold_detector.find_peak,
        threshold_detector.step,
        _taken_already,
        _keep_nothing,
        stage[0],
        memory[0],
        weights[0],
        kernels,
        inputs,
        task,
    )


@compiled_for(array_of(_CHO), *_ARGUMENTS, beside=[run_rhythm])
def _run_cho2009(
    stage: Rows, memory: Rows, weights: Rows, kernels: Floats, inputs: Floats, task: int
) -> int:
    return _run(
        _no_peak,
        cho2009.step,
        _taken_already,
        _keep_nothing,
        stage[0],
        memory[0],
        weights[0],
        kernels,
        inputs,
        task,
    )


METHODS = {
    "default": Method(_DEFAULT, _run_default),
    "qrs": Method(_QRS, _run_qrs),
    "cho2009": Method(_CHO, _run_cho2009),
}
