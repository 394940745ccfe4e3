"""The stages before the models, compiled for each profile: a caller's samples in, rows out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from numba import from_dtype, int64

from beatline.core import pipeline
from beatline.core.base.clocks import elapsed
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import Int64, Layout, Struct, Vector, copy, inline_kernel, kernel
from beatline.core.base.network import Network
from beatline.core.base.reports import BeatRow, IntervalsRow, Reports
from beatline.core.base.units import FINE_STEPS, LEAD_OFF, MISSING, NO_LEVEL, PULSE_MARK
from beatline.core.features.state import Features
from beatline.core.features.windows import Windows
from beatline.core.heart import candidate_network
from beatline.core.lead.averaged.beat import AveragedBeat
from beatline.core.pipeline import BeforeModels
from beatline.core.stages import (
    Kernel,
    Profile,
    Replacements,
    Step,
    as_long_as,
    only,
    select,
    stage,
    when,
)

from . import blanking, hrv, screening
from .blanking import Blanking
from .compiler.entries import INPUT, array_of, compiled_apart, compiled_for
from .compiler.joining import join
from .resampling import Floats, Phase, convolve
from .rhythm_loop import run_rhythm
from .scaling import Scaler, read_resolution, scale
from .workspace import (
    AVERAGES,
    BEAT_FEATURES,
    BEATS,
    EMITTING,
    FULL,
    PEAKS,
    PIECE,
    RR_FEATURES,
    WINDOW_FEATURES,
    WINDOWS,
    Memory,
    Rows,
)

# What a loop is asked to do: its rows go into an empty workspace, or after what is there, or its
# inputs only count the samples that pass without a signal.
ALONE, TOGETHER, WAITING = range(3)

# (the state, the workspace, the network's weights, the resampler's kernels, inputs, the task).
# It stops early when the workspace is full, and gives 1 + the number of inputs that it took, or 0
# for all and no rows.
Loop: TypeAlias = Callable[[Rows, Rows, Rows, Floats, Floats, int], int]
ARGUMENTS = array_of(Memory), array_of(candidate_network.WEIGHTS), INPUT, INPUT, int64


@dataclass(frozen=True)
class BeatLoop:
    state: Layout
    load: Callable[[], Loop]


class Intake(Struct):
    """A loop's state extends this with the `core` that its stages work on."""

    samples: Int64  # that the core had before the present piece
    blanking: Blanking
    resampler: Phase
    scaler: Scaler


class BeatStage(Intake):
    core: BeforeModels


def join_stages(
    name: str,
    steps: Iterable[Step],
    core: type[Struct],
    profile: Profile,
    replacements: Replacements | None = None,
) -> Kernel:
    """A kernel for `run`. It stops at each row, and keeps that in the workspace."""
    own: Replacements = {
        pipeline.PEAK_ROW: (_keep_peak,),
        pipeline.BEAT_ROW: (_keep_beat, only(Profile.WHOLE, _keep_features)),
        pipeline.WINDOW: (when(_has_signal, *pipeline.WINDOW.body),),
        pipeline.WINDOW_ROW: (_keep_window,),
        pipeline.INTERVALS_ROW: (_keep_intervals,),
    }
    chosen = select([as_long_as(_has_inputs, *steps)], profile, {**own, **(replacements or {})})
    parameters = "intake", "memory", "weights", "inputs", "task"
    return join(name, chosen, parameters, {"intake.core": core}, first=stage(_count_taken))


@inline_kernel
def run(
    to_samples: Kernel,
    stages: Kernel,
    intake: Intake,
    memory: Memory,
    weights: Network,
    kernels: Floats,
    inputs: Floats,
    task: int,
) -> int:
    """The body of a `Loop`. `to_samples` is `as_given` or `_without_pulses`."""
    if task != TOGETHER:
        for table in range(len(memory.counts)):
            memory.counts[table] = 0
        for table in range(EMITTING):
            memory.emitted[table] = 0
    taken = end = 0
    samples: Any = memory.samples  # only in this file may an array be sliced
    while taken < end or (taken < len(inputs) and _most_rows(memory) < FULL):
        if taken == end:
            end = min(taken + PIECE, len(inputs))
            if not intake.scaler.is_known and task != WAITING:
                end = taken + read_resolution(intake.scaler, inputs[taken:end])
        used, count = to_samples(intake, memory, kernels, inputs[taken:end], task)
        stages(intake, memory, weights, samples[:count], task)
        intake.samples += count
        taken += used
    return 1 + taken if _most_rows(memory) else 0


@inline_kernel
def _most_rows(memory: Memory) -> int:
    counts = memory.counts
    return max(counts[PEAKS], counts[BEATS], counts[WINDOWS], counts[AVERAGES])


@inline_kernel
def as_given(
    intake: Intake, memory: Memory, kernels: Floats, piece: Floats, task: int
) -> tuple[int, int]:
    """Give how many inputs it took, and how many samples they made."""
    count = len(piece)
    if task == WAITING:
        for i in range(count):
            memory.samples[i] = MISSING
    elif intake.resampler.reach:
        gain = intake.scaler.gain if intake.scaler.is_known else 0.0
        count = convolve(intake.resampler, kernels, piece, gain, memory.joined, memory.resampled)
        scale(intake.scaler, memory.resampled, count, memory.samples)
    else:
        scale(intake.scaler, piece, count, memory.samples)
    return len(piece), count


@inline_kernel
def _without_pulses(
    intake: Intake, memory: Memory, kernels: Floats, piece: Floats, task: int
) -> tuple[int, int]:
    own = intake.blanking
    blanked: Any = memory.blanked
    if not intake.scaler.is_known:
        if not own.since_review:
            blanking.set_gain(own, intake.scaler.gain)
        piece = piece[: blanking.REVIEW - own.since_review]
    is_due = own.blanker.has_found  # the input after a pulse is taken alone, as it may be marked
    own.blanker.has_found = False
    used = blanking.blank(own, piece[:1] if is_due else piece, blanked)
    own.since_review = (own.since_review + used) % blanking.REVIEW
    _, count = as_given(intake, memory, kernels, blanked[:used], task)
    if is_due and count and memory.samples[0] > LEAD_OFF:
        memory.samples[0] |= PULSE_MARK
    own.blanker.has_found |= is_due and not count
    return used, count


@inline_kernel
def _count_taken(intake: Intake, filters: Filters) -> int:
    """Of the present piece. The core's clock is the low bits of the count of samples."""
    return elapsed(intake.samples, filters.now)


@inline_kernel
def _has_inputs(intake: Intake, filters: Filters, inputs: Vector) -> bool:
    return _count_taken(intake, filters) < len(inputs)


@inline_kernel
def _has_signal(task: int) -> bool:
    return task != WAITING


@inline_kernel
def sample_at(intake: Intake, filters: Filters, time: int) -> int:
    """The number, in the whole stream, of the sample at a time that is not after `now`."""
    return intake.samples + _count_taken(intake, filters) - 1 - elapsed(time, filters.now)


@inline_kernel
def _next(memory: Memory, table: int) -> int:
    memory.counts[table] += 1
    return memory.counts[table] - 1


@inline_kernel
def _keep_peak(memory: Memory, intake: Intake, filters: Filters, reports: Reports) -> None:
    row = memory.peaks[_next(memory, PEAKS)]
    row.sample = sample_at(intake, filters, filters.now) + reports.peak_ahead
    age = elapsed(reports.peak_time, filters.now + reports.peak_ahead)
    row.position = (row.sample - age) * FINE_STEPS + reports.peak_fine
    reports.peak_ahead = 0  # or a saved state would depend on how the samples were split


@inline_kernel
def _keep_beat(memory: Memory, intake: Intake, filters: Filters, reports: Reports) -> None:
    row = memory.beats[_next(memory, BEATS)]
    copy(row, reports.beat)
    row.sample = sample_at(intake, filters, filters.now)
    row.position = sample_at(intake, filters, reports.beat_time) * FINE_STEPS + reports.beat_fine


@inline_kernel
def _keep_features(memory: Memory, features: Features, beat: BeatRow) -> None:
    copy(memory.beat_features[_next(memory, BEAT_FEATURES)], features.beat)
    if beat.af_due:
        copy(memory.rr_features[_next(memory, RR_FEATURES)], features.irregularity.features)


@inline_kernel
def _keep_window(memory: Memory, intake: Intake, filters: Filters, windows: Windows) -> None:
    row = memory.windows[_next(memory, WINDOWS)]
    copy(row, windows.facts)
    row.sample = sample_at(intake, filters, filters.now)
    if row.measured:
        copy(memory.window_features[_next(memory, WINDOW_FEATURES)], windows.features)


@inline_kernel
def _keep_intervals(
    memory: Memory, intake: Intake, filters: Filters, found: IntervalsRow, averaged: AveragedBeat
) -> None:
    row = memory.averages[_next(memory, AVERAGES)]
    copy(row, found)
    row.st = row.st if intake.scaler.is_known else NO_LEVEL
    row.sample = sample_at(intake, filters, filters.now)
    row.position = sample_at(intake, filters, averaged.time) * FINE_STEPS


_DESCRIBE_BEAT = join(
    "describe_beat",
    select([pipeline.DESCRIBE_BEAT], Profile.WHOLE, {}),
    ["core"],
    {"core": BeforeModels},
)


@kernel
def _describe_beat(core: BeforeModels) -> None:
    _DESCRIBE_BEAT(core)


_describe_apart, _APART = compiled_apart(_describe_beat, from_dtype(BeforeModels.dtype))


@inline_kernel
def _call_apart(core: BeforeModels) -> None:
    _describe_apart(core)


# What another process compiles meanwhile. With the whole profile's loop, it takes about as long.
LATER_STAGES = *_APART, run_rhythm, screening.find_suspects, hrv.find_nn_rows, hrv.measure_rows

_PEAKS = join_stages("peaks", pipeline.STAGES, BeforeModels, Profile.PEAKS)
_RULES = join_stages("rules", pipeline.STAGES, BeforeModels, Profile.RULES)
_WHOLE = join_stages(
    "whole", pipeline.STAGES, BeforeModels, Profile.WHOLE, {pipeline.DESCRIBE_BEAT: (_call_apart,)}
)


@compiled_for(array_of(BeatStage), *ARGUMENTS, beside=[run_rhythm])
def _run_peaks(
    state: Rows, memory: Rows, net: Rows, taps: Floats, inputs: Floats, task: int
) -> int:
    return run(as_given, _PEAKS, state[0], memory[0], net[0], taps, inputs, task)


@compiled_for(array_of(BeatStage), *ARGUMENTS, beside=[run_rhythm])
def _run_rules(
    state: Rows, memory: Rows, net: Rows, taps: Floats, inputs: Floats, task: int
) -> int:
    return run(as_given, _RULES, state[0], memory[0], net[0], taps, inputs, task)


@compiled_for(array_of(BeatStage), *ARGUMENTS, calls=_APART, beside=LATER_STAGES)
def _run_whole(
    state: Rows, memory: Rows, net: Rows, taps: Floats, inputs: Floats, task: int
) -> int:
    return run(_without_pulses, _WHOLE, state[0], memory[0], net[0], taps, inputs, task)


LOOPS = {
    Profile.PEAKS: BeatLoop(BeatStage.dtype, _run_peaks),
    Profile.RULES: BeatLoop(BeatStage.dtype, _run_rules),
    Profile.WHOLE: BeatLoop(BeatStage.dtype, _run_whole),
}
