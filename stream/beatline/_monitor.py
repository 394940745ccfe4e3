"""The compiled loop after the models: rows in, in the order of their samples, and notices out."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._jit import compiled
from ._rows import BEAT_ROW, HRV_ROW, NOTICE_ROW, PEAK_ROW, WINDOW_ROW, Bytes, Rows, as_bytes
from .core import monitor
from .core.episodes import MOST_NOTICES
from .core.kernel import Record, inline_kernel
from .core.monitor import HRV_INTERVALS
from .core.units import FINE_STEPS, samples
from .limits import Limits

_NEVER = 2**62
_USUAL_NOTICES = 4 * MOST_NOTICES  # room for one call; a block with more takes several


class Watched(NamedTuple):
    peaks: Rows  # those of each that are to be reported
    beats: Rows
    notices: Rows
    hrv: Rows


class Monitor:
    def __init__(self, limits: Limits) -> None:
        self._state = np.zeros(monitor.STATE.itemsize, np.uint8)
        settings = self._state.view(monitor.STATE)["limits"]
        for name in ("asystole", "pause", "sustained_vt"):
            settings[name] = samples(getattr(limits, name))
        for name in ("brady", "tachy", "vt", "svt"):
            settings[f"{name}_rr"] = samples(60 / getattr(limits, name))
        settings["vt_beats"], settings["svt_beats"] = limits.vt_beats, limits.svt_beats

    def watch(self, peaks: Rows, beats: Rows, windows: Rows, end: int | None = None) -> Watched:
        """It overwrites `peaks` and `beats`. With an `end`, all episodes end at that sample."""
        hrv = np.empty(len(beats) // HRV_INTERVALS + 1, HRV_ROW)
        inputs = as_bytes(peaks), as_bytes(beats), as_bytes(windows), as_bytes(hrv)
        progress = np.zeros(_PLACES, np.int64)
        batches = []
        finished = False
        while not finished:
            notices = np.empty(_USUAL_NOTICES * NOTICE_ROW.itemsize, np.uint8)
            count, finished = _watch(
                self._state, *inputs, notices, progress, _NEVER if end is None else end
            )
            batches.append(notices[: count * NOTICE_ROW.itemsize].tobytes())
        return Watched(
            peaks[: progress[_PEAKS_KEPT]],
            beats[: progress[_BEATS_KEPT]],
            np.frombuffer(b"".join(batches), NOTICE_ROW),
            hrv[: progress[_HRV]],
        )


_Progress: TypeAlias = NDArray[np.int64]  # how many rows of each kind are done
_PLACES = 6
_PEAK, _BEAT, _WINDOW, _PEAKS_KEPT, _BEATS_KEPT, _HRV = range(_PLACES)


@compiled
def _watch(
    state_bytes: Bytes,
    peak_bytes: Bytes,
    beat_bytes: Bytes,
    window_bytes: Bytes,
    hrv_bytes: Bytes,
    notice_bytes: Bytes,
    at: _Progress,
    end: int,
) -> tuple[int, bool]:
    """Go on from `at`. Give the number of notices, and whether there was room for them all."""
    state, notices = state_bytes.view(monitor.STATE)[0], notice_bytes.view(NOTICE_ROW)
    peaks, beats = peak_bytes.view(PEAK_ROW), beat_bytes.view(BEAT_ROW)
    windows, hrv = window_bytes.view(WINDOW_ROW), hrv_bytes.view(HRV_ROW)
    count = 0
    while count + MOST_NOTICES <= len(notices):
        beat_due, window_due = _due(beats, at[_BEAT]), _due(windows, at[_WINDOW])
        sample = min(beat_due, window_due)
        while at[_PEAK] < len(peaks) and peaks[at[_PEAK]].sample <= sample:
            peaks[at[_PEAKS_KEPT]] = peaks[at[_PEAK]]
            at[_PEAKS_KEPT] += not monitor.hides_beats(state)
            at[_PEAK] += 1
        if sample == _NEVER:
            if end != _NEVER:
                monitor.take_end(state, end)
                count = _write_notices(state, notices, count, end)
            return count, True
        sample = min(sample, end)
        if beat_due <= window_due:
            _take_beat(state, beats, hrv, at, sample)
        else:
            monitor.take_window(state, windows[at[_WINDOW]].facts[0], sample)
            at[_WINDOW] += 1
        count = _write_notices(state, notices, count, sample)
    return count, False


@inline_kernel
def _due(rows: Rows, index: int) -> int:
    return int(rows[index].sample) if index < len(rows) else _NEVER


@inline_kernel
def _take_beat(state: Record, beats: Rows, hrv: Rows, at: _Progress, sample: int) -> None:
    beat = beats[at[_BEAT]]
    at[_BEAT] += 1
    if monitor.take_beat(state, beat, max(sample - beat.position // FINE_STEPS, 0), sample):
        if monitor.has_hrv(state):
            row = hrv[at[_HRV]]
            row.sample, row.position = beat.sample, beat.position
            for i in range(HRV_INTERVALS):
                row.intervals[i] = state.intervals[i]
            at[_HRV] += 1
        beats[at[_BEATS_KEPT]] = beat
        at[_BEATS_KEPT] += 1


@inline_kernel
def _write_notices(state: Record, notices: Rows, count: int, sample: int) -> int:
    for i in range(state.episodes.count):
        row, notice = notices[count + i], state.episodes.notices[i]
        row.sample, row.position = sample, (sample - notice.age) * FINE_STEPS
        row.notice[0] = notice
    count += int(state.episodes.count)
    state.episodes.count = 0
    return count
