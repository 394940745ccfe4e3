"""The compiled loop after the models: rows in, in the order of their samples, and events out."""

import numpy as np
from numba import int64

from beatline.core import rhythm_pipeline
from beatline.core.base.filters import TIME_OFFSET
from beatline.core.base.kernel import Record, Vector, inline_kernel, kernel, record
from beatline.core.base.units import FINE_RATE, FINE_STEPS, RATE, samples
from beatline.core.rhythm import episodes, hrv_window
from beatline.limits import Limits

from .compiling import array_of, compiled_for
from .resampling import inputs_needed
from .workspace import (
    BEAT,
    BEATS,
    EPISODE,
    HRV,
    PEAK,
    PEAKS,
    QUALITY,
    WINDOWS,
    WORKSPACE,
    Rows,
    blank,
)

NEVER = 2**62

# From the core's samples to the caller's seconds.
_CLOCK = record(
    fs=np.float64,
    start=np.int64,  # inputs before this run; negative if it resumes one whose times are over
    end=np.int64,  # inputs in all, once that is known
    inputs=np.int64,  # these three are the resampler's
    outputs=np.int64,
    reach=np.int64,
)
RHYTHM_STAGE = record(
    clock=_CLOCK,
    has_rhythm=np.int64,  # if not, every peak and beat is an event, and nothing else
    last=np.int64,  # the core's last sample, once that is known
    core=rhythm_pipeline.STATE,
    hrv=hrv_window.WINDOW,
)


def new_rhythm_stage(
    limits: Limits | None, fs: float = RATE, start: int = 0, ratio: tuple[int, ...] = (1, 1, 0)
) -> Rows:
    state = blank(RHYTHM_STAGE)
    state["clock"], state["last"] = (fs, start, NEVER, *ratio), NEVER
    if limits:
        set_limits(state, limits)
    return state


def set_limits(state: Rows, limits: Limits) -> None:
    """They may change at any time."""
    state["has_rhythm"], settings = True, state["core"]["limits"]
    for name in ("asystole", "pause", "sustained_vt"):
        settings[name] = samples(getattr(limits, name))
    for name in ("brady", "tachy", "vt", "svt"):
        settings[f"{name}_rr"] = samples(60 / getattr(limits, name))
    settings["vt_beats"], settings["svt_beats"] = limits.vt_beats, limits.svt_beats
    settings["asystole_from_start"] = limits.asystole_from_start


@compiled_for(array_of(RHYTHM_STAGE), array_of(WORKSPACE), int64, int64, int64)
def run_rhythm(states: Rows, workspaces: Rows, peaks: int, beats: int, windows: int) -> int:
    """Take the rows that are not yet emitted, up to these counts. Give the number of events.

    If the `last` sample is set, all episodes then end at it.
    """
    state, workspace = states[0], workspaces[0]
    emitted, count, workspace.hrv_count = workspace.emitted, 0, 0
    while True:
        beat_due = workspace.beats[emitted[BEATS]].sample if emitted[BEATS] < beats else NEVER
        window_due = (
            workspace.windows[emitted[WINDOWS]].sample if emitted[WINDOWS] < windows else NEVER
        )
        sample = min(beat_due, window_due)
        while emitted[PEAKS] < peaks and workspace.peaks[emitted[PEAKS]].sample <= sample:
            peak = workspace.peaks[emitted[PEAKS]]
            emitted[PEAKS] += 1
            if not rhythm_pipeline.hides_beats(state.core):
                _write_event(workspace.events[count], PEAK, state.clock, peak.sample, peak.position)
                count += 1
        now = min(sample, state.last)
        if sample == NEVER:
            if state.has_rhythm and now != NEVER:
                rhythm_pipeline.take_end(state.core, now)
        elif beat_due <= window_due:
            count = _take_beat(state, workspace, count, now)
        else:
            rhythm_pipeline.take_window(
                state.core, workspace.windows[emitted[WINDOWS]].facts[0], now
            )
            emitted[WINDOWS] += 1
        count = _write_changes(state, workspace.events, count, now)
        if sample == NEVER:
            return count


@inline_kernel
def _take_beat(state: Record, workspace: Record, count: int, now: int) -> int:
    beat = workspace.beats[workspace.emitted[BEATS]]
    workspace.emitted[BEATS] += 1
    age = max(now - beat.position // FINE_STEPS, 0)
    if state.has_rhythm and not rhythm_pipeline.take_beat(state.core, beat, age, now):
        return count
    event = workspace.events[count]
    _write_event(event, BEAT, state.clock, beat.sample, beat.position)
    event.value, event.qrs_width = beat.label, beat.width / RATE
    event.rr = beat.rr / FINE_RATE if beat.rr else np.nan
    event.heart_rate = np.rint(60 * FINE_RATE / beat.mean_rr * 10) / 10 if beat.mean_rr else np.nan
    if not (state.has_rhythm and hrv_window.take_beat(state.hrv, beat, state.core.quality)):
        return count + 1
    _write_event(workspace.events[count + 1], HRV, state.clock, beat.sample, beat.position)
    workspace.hrv[workspace.hrv_count] = state.hrv
    workspace.hrv_count += 1
    return count + 2


@inline_kernel
def _write_changes(state: Record, events: Vector, count: int, now: int) -> int:
    given = state.core.episodes
    for i in range(given.count):
        event, change = events[count], given.changes[i]
        kind = QUALITY if change.subject == episodes.QUALITY else EPISODE
        _write_event(event, kind, state.clock, now, (now - change.age) * FINE_STEPS)
        event.value, event.episode, event.starts = change.value, change.subject, change.starts
        count += 1
    given.count = 0
    return count


@kernel
def _write_event(event: Record, kind: int, clock: Record, sample: int, position: int) -> None:
    needed = inputs_needed(sample, clock.inputs, clock.outputs, clock.reach)
    start = clock.start / clock.fs
    time = start + (position + TIME_OFFSET * FINE_STEPS) / FINE_RATE
    event.kind, event.reported = kind, max(min(clock.start + needed, clock.end) - 1, 0) / clock.fs
    event.time = min(max(time, start, 0), event.reported)
