"""The stages after the models, compiled: rows in, in the order of their samples, and events out."""

from collections.abc import Callable

from numba import int64

from beatline.core import pipeline
from beatline.core.base.clocks import STAMP_MASK
from beatline.core.base.filters import TIME_OFFSET
from beatline.core.base.kernel import Float64, Int64, Struct, copy, inline_kernel, kernel
from beatline.core.base.reports import BeatRow, IntervalsRow
from beatline.core.base.units import FINE_RATE, FINE_STEPS, RATE, UNITS_PER_MV, samples
from beatline.core.features.windows import Window
from beatline.core.pipeline import AfterModels
from beatline.core.rhythm import open_episodes
from beatline.core.rhythm.hrv_window import HrvWindow
from beatline.core.rhythm.open_episodes import OpenEpisodes
from beatline.core.schema import LIMITS, MILLIVOLTS, PER_MINUTE, SECONDS
from beatline.core.stages import Kernel, Part, Profile, Replacements, select
from beatline.limits import Limits

from .compiler.entries import array_of, compiled_for
from .compiler.joining import join
from .resampling import inputs_needed
from .workspace import (
    AVERAGES,
    BEAT,
    BEATS,
    EPISODE,
    HRV,
    INTERVALS,
    PEAK,
    PEAKS,
    QUALITY,
    WINDOWS,
    EventRow,
    Memory,
    Rows,
    TimedBeat,
    TimedIntervals,
    TimedPeak,
    blank,
)

NEVER = 2**62
_IN_THE_CORE: dict[str, Callable[[float], int]] = {
    PER_MINUTE: lambda rate: samples(60 / rate),
    SECONDS: samples,
    MILLIVOLTS: lambda level: round(level * UNITS_PER_MV),
}


class Clock(Struct):
    """From the core's samples to the caller's seconds."""

    fs: Float64
    start: Int64  # inputs before this run; negative if it resumes one whose times are over
    end: Int64  # inputs in all, once that is known
    inputs: Int64  # these three are the resampler's
    outputs: Int64
    reach: Int64


class RhythmStage(Struct):
    clock: Clock
    has_rhythm: Int64  # if not, every peak and beat is an event, and nothing else
    last: Int64  # the core's last sample, once that is known
    core: AfterModels


def new_rhythm_stage(
    limits: Limits | None, fs: float = RATE, start: int = 0, ratio: tuple[int, ...] = (1, 1, 0)
) -> Rows:
    state = blank(RhythmStage.dtype)
    state["clock"], state["last"] = (fs, start, NEVER, *ratio), NEVER
    if limits:
        set_limits(state, limits)
    return state


def set_limits(state: Rows, limits: Limits) -> None:
    """They may change at any time."""
    state["has_rhythm"], settings = True, state["core"]["rhythm"]["limits"]
    for name, limit in LIMITS.items():
        settings[name] = _IN_THE_CORE.get(limit.unit, int)(getattr(limits, name))


@kernel
def _add_event(memory: Memory, kind: int, clock: Clock, sample: int, position: int) -> EventRow:
    event = memory.events[memory.event_count]
    memory.event_count += 1
    needed = inputs_needed(sample, clock.inputs, clock.outputs, clock.reach)
    start = clock.start / clock.fs
    time = start + (position + TIME_OFFSET * FINE_STEPS) / FINE_RATE
    event.kind, event.reported = kind, max(min(clock.start + needed, clock.end) - 1, 0) / clock.fs
    event.time = min(max(time, start, 0), event.reported)
    return event


@inline_kernel
def _report_peak(memory: Memory, clock: Clock, row: TimedPeak) -> None:
    _add_event(memory, PEAK, clock, row.sample, row.position)


@inline_kernel
def _report_beat(memory: Memory, clock: Clock, row: TimedBeat) -> None:
    copy(_add_event(memory, BEAT, clock, row.sample, row.position).beat, row)


@inline_kernel
def _report_hrv(memory: Memory, clock: Clock, row: TimedBeat, window: HrvWindow) -> None:
    _add_event(memory, HRV, clock, row.sample, row.position)
    copy(memory.hrv[memory.hrv_count], window)
    memory.hrv_count += 1


@inline_kernel
def _report_intervals(memory: Memory, clock: Clock, row: TimedIntervals) -> None:
    copy(_add_event(memory, INTERVALS, clock, row.sample, row.position).intervals, row)


@inline_kernel
def _report_changes(memory: Memory, clock: Clock, episodes: OpenEpisodes, now: int) -> None:
    for i in range(episodes.count):
        change = episodes.changes[i]
        kind = QUALITY if change.subject == open_episodes.QUALITY else EPISODE
        copy(_add_event(memory, kind, clock, now, (now - change.age) * FINE_STEPS).change, change)
    episodes.count = 0


_ON_A_HOST: Replacements = {
    pipeline.BEAT_MODELS: (),
    pipeline.WINDOW_MODEL: (),
    pipeline.REPORT_PEAK: (_report_peak,),
    pipeline.REPORT_BEAT: (_report_beat,),
    pipeline.HRV: (_report_hrv,),
    pipeline.REPORT_INTERVALS: (_report_intervals,),
}


def _join(name: str, part: Part, profile: Profile, row: type[Struct] = Struct) -> Kernel:
    steps = select([part], profile, _ON_A_HOST)
    return join(name, steps, ("state", "memory", "row"), {"state": RhythmStage, "row": row})


_PEAK = _join("peak_row", pipeline.PEAK_ROW, Profile.WHOLE)
_BEAT = _join("beat_row", pipeline.BEAT_ROW, Profile.WHOLE, BeatRow)
_PLAIN_BEAT = _join("plain_beat_row", pipeline.BEAT_ROW, Profile.RULES, BeatRow)
_WINDOW = _join("window_row", pipeline.WINDOW_ROW, Profile.WHOLE, Window)
_INTERVALS = _join("intervals_row", pipeline.INTERVALS_ROW, Profile.WHOLE, IntervalsRow)
_ENDING = _join("ending", pipeline.ENDING, Profile.WHOLE)


@compiled_for(array_of(RhythmStage), array_of(Memory), int64, int64, int64, int64)
def run_rhythm(
    states: Rows, memories: Rows, peaks: int, beats: int, windows: int, averages: int
) -> int:
    """Take the rows that are not yet emitted, up to these counts. Give the number of events.

    If the `last` sample is set, all episodes then end at it.
    """
    state: RhythmStage = states[0]
    memory: Memory = memories[0]
    emitted, episodes = memory.emitted, state.core.rhythm.episodes
    memory.event_count = memory.hrv_count = 0
    while True:
        beat, window = memory.beats[emitted[BEATS]], memory.windows[emitted[WINDOWS]]
        beat_due = beat.sample if emitted[BEATS] < beats else NEVER
        window_due = window.sample if emitted[WINDOWS] < windows else NEVER
        average = memory.averages[emitted[AVERAGES]]
        average_due = average.sample if emitted[AVERAGES] < averages else NEVER
        sample = min(beat_due, window_due, average_due)
        while emitted[PEAKS] < peaks and memory.peaks[emitted[PEAKS]].sample <= sample:
            _PEAK(state, memory, memory.peaks[emitted[PEAKS]])
            emitted[PEAKS] += 1
        now = min(sample, state.last)
        if now == NEVER:
            return memory.event_count
        episodes.now = now & STAMP_MASK
        if sample == NEVER:
            if state.has_rhythm:
                _ENDING(state, memory, 0)
        elif sample == beat_due:
            beat.age = max(now - beat.position // FINE_STEPS, 0)
            if state.has_rhythm:
                _BEAT(state, memory, beat)
            else:
                _PLAIN_BEAT(state, memory, beat)
            emitted[BEATS] += 1
        elif sample == window_due:
            _WINDOW(state, memory, window)
            emitted[WINDOWS] += 1
        else:
            average.age = max(now - average.position // FINE_STEPS, 0)
            if state.has_rhythm:
                _INTERVALS(state, memory, average)
            emitted[AVERAGES] += 1
        _report_changes(memory, state.clock, episodes, now)
        if sample == NEVER:
            return memory.event_count
