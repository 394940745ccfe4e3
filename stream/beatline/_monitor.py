"""The compiled loop after the models: rows in, in the order of their samples, and events out."""

import numpy as np
from numba import int64

from ._jit import array_of, compiled_for
from ._resample import inputs_needed
from ._rows import BEAT, BEATS, EPISODE, HRV, PEAK, PEAKS, QUALITY, ROOM, WINDOWS, Rows, blank
from .core import episodes, monitor
from .core.filters import TIME_OFFSET
from .core.kernel import Record, Vector, inline_kernel, kernel, record
from .core.units import FINE_RATE, FINE_STEPS, RATE, samples
from .limits import Limits

NEVER = 2**62

# From the core's samples to the caller's seconds.
_CLOCK = record(
    fs=np.float64,
    start=np.int64,  # inputs before this run
    end=np.int64,  # inputs in all, once that is known
    inputs=np.int64,  # these three are the resampler's
    outputs=np.int64,
    reach=np.int64,
)
WATCH = record(
    clock=_CLOCK,
    monitors=np.int64,  # if not, every peak and beat is told, and nothing else
    last=np.int64,  # the core's last sample, once that is known
    monitor=monitor.STATE,
)


def new_watch(
    limits: Limits | None, fs: float = RATE, start: int = 0, ratio: tuple[int, ...] = (1, 1, 0)
) -> Rows:
    state = blank(WATCH)
    state["clock"], state["last"] = (fs, start, NEVER, *ratio), NEVER
    if limits:
        state["monitors"], settings = True, state["monitor"]["limits"]
        for name in ("asystole", "pause", "sustained_vt"):
            settings[name] = samples(getattr(limits, name))
        for name in ("brady", "tachy", "vt", "svt"):
            settings[f"{name}_rr"] = samples(60 / getattr(limits, name))
        settings["vt_beats"], settings["svt_beats"] = limits.vt_beats, limits.svt_beats
    return state


@compiled_for(array_of(WATCH), array_of(ROOM), int64, int64, int64)
def watch(states: Rows, rooms: Rows, peaks: int, beats: int, windows: int) -> int:
    """Take the room's rows that are not yet told, up to these counts. Give the number of events.

    If the `last` sample is set, all episodes then end at it.
    """
    state, room = states[0], rooms[0]
    told, count, room.hrv_count = room.told, 0, 0
    while True:
        beat_due = room.beats[told[BEATS]].sample if told[BEATS] < beats else NEVER
        window_due = room.windows[told[WINDOWS]].sample if told[WINDOWS] < windows else NEVER
        sample = min(beat_due, window_due)
        while told[PEAKS] < peaks and room.peaks[told[PEAKS]].sample <= sample:
            peak = room.peaks[told[PEAKS]]
            told[PEAKS] += 1
            if not monitor.hides_beats(state.monitor):
                _tell(room.events[count], PEAK, state.clock, peak.sample, peak.position)
                count += 1
        now = min(sample, state.last)
        if sample == NEVER:
            if state.monitors and now != NEVER:
                monitor.take_end(state.monitor, now)
        elif beat_due <= window_due:
            count = _take_beat(state, room, count, now)
        else:
            monitor.take_window(state.monitor, room.windows[told[WINDOWS]].facts[0], now)
            told[WINDOWS] += 1
        count = _tell_notices(state, room.events, count, now)
        if sample == NEVER:
            return count


@inline_kernel
def _take_beat(state: Record, room: Record, count: int, now: int) -> int:
    beat = room.beats[room.told[BEATS]]
    room.told[BEATS] += 1
    age = max(now - beat.position // FINE_STEPS, 0)
    if state.monitors and not monitor.take_beat(state.monitor, beat, age, now):
        return count
    event = room.events[count]
    _tell(event, BEAT, state.clock, beat.sample, beat.position)
    event.value, event.qrs_width = beat.label, beat.width / RATE
    event.rr = beat.rr / FINE_RATE if beat.rr else np.nan
    event.heart_rate = np.rint(60 * FINE_RATE / beat.mean_rr * 10) / 10 if beat.mean_rr else np.nan
    if not monitor.has_hrv(state.monitor):
        return count + 1
    _tell(room.events[count + 1], HRV, state.clock, beat.sample, beat.position)
    for i in range(monitor.HRV_INTERVALS):
        room.hrv[room.hrv_count].intervals[i] = state.monitor.intervals[i]
    room.hrv_count += 1
    return count + 2


@inline_kernel
def _tell_notices(state: Record, events: Vector, count: int, now: int) -> int:
    given = state.monitor.episodes
    for i in range(given.count):
        event, notice = events[count], given.notices[i]
        kind = QUALITY if notice.subject == episodes.QUALITY else EPISODE
        _tell(event, kind, state.clock, now, (now - notice.age) * FINE_STEPS)
        event.value, event.episode, event.starts = notice.value, notice.subject, notice.starts
        count += 1
    given.count = 0
    return count


@kernel
def _tell(event: Record, kind: int, clock: Record, sample: int, position: int) -> None:
    needed = inputs_needed(sample, clock.inputs, clock.outputs, clock.reach)
    start = clock.start / clock.fs
    time = start + (position + TIME_OFFSET * FINE_STEPS) / FINE_RATE
    event.kind, event.reported = kind, (min(clock.start + needed, clock.end) - 1) / clock.fs
    event.time = min(max(time, start), event.reported)
