"""The kernels behind the C functions. They join the stages, as `engine.stream` does on a host.

`whole` is a constant in each library, so the compiler drops the other profile's branches.
"""

import numpy as np

from beatline.core import beat_pipeline, rhythm_pipeline
from beatline.core.base import filters, reports, svm
from beatline.core.base.arithmetic import clamp
from beatline.core.base.clocks import STAMP_MASK, elapsed
from beatline.core.base.kernel import Record, kernel
from beatline.core.base.units import FINE_STEPS, LONGEST_WAIT, MISSING, RATE
from beatline.core.beats import beat_row
from beatline.core.rhythm import episodes, windows

from . import settings
from .state import (
    BAD_SETTING,
    BEAT,
    EPISODE,
    NOT_RUNNING,
    OK,
    PEAK,
    QUALITY,
    UNREAD,
    WRONG_HEADER,
)

STOPPED, FRESH, RUNNING, FINISHING = range(4)

_SAMPLE_US = 1_000_000 // RATE
_FINE_US = _SAMPLE_US // FINE_STEPS
_LAG = round(-filters.TIME_OFFSET * FINE_STEPS)
_OLDEST = 30 * 60 * RATE  # samples; about the most that fit 32 bits as microseconds
_LABELS = np.frombuffer(reports.LABELS.encode(), np.int8)


@kernel
def start(device: Record, size: int, chosen: Record, whole: bool) -> int:
    """`size` is that of the caller's memory. A refusal leaves it as it was."""
    if size != len(device.bytes):
        return WRONG_HEADER
    if whole and not settings.are_valid(chosen):
        return BAD_SETTING
    for i in range(len(device.bytes)):
        device.bytes[i] = 0
    device.phase = FRESH
    if whole:
        settings.convert(chosen, device.rhythm.limits)
        device.sample = STAMP_MASK
    else:
        device.pipeline.filters.narrowing = filters.TO_16_BITS
    return OK


@kernel
def allow_asystole_from_start(device: Record, whole: bool) -> None:
    if whole:
        device.rhythm.limits.asystole_from_start = True


@kernel
def push(device: Record, sample: int, models: Record, whole: bool) -> int:
    if device.phase != FRESH and device.phase != RUNNING:
        return NOT_RUNNING
    if _has_unread(device, whole):
        return UNREAD
    device.phase = RUNNING
    if whole:
        if device.window_waits:
            _close_window(device, models.vf, 1)
        device.sample = (device.sample + 1) & STAMP_MASK
    _step(device, sample, models, whole)
    return OK


@kernel
def finish(device: Record) -> None:
    if device.phase != FINISHING:
        device.phase = FINISHING if device.phase == RUNNING else STOPPED


@kernel
def read(device: Record, event: Record, models: Record, whole: bool) -> bool:
    while not _has_unread(device, whole):
        if device.phase != FINISHING:
            return False
        _wind_down(device, models, whole)
    event.rr_us = event.mean_rr_us = event.qrs_width_us = 0
    event.label = event.episode = event.starts = event.priority = event.quality = 0
    found = device.pipeline.reports
    if device.unread & reports.PEAK:
        device.unread ^= reports.PEAK
        _write_event(event, PEAK, _age(device, found.peak_time), found.peak_fine)
    elif device.unread or not whole:
        device.unread = 0
        _write_event(event, BEAT, _age(device, found.beat_time), found.beat_fine)
        if whole:
            _write_beat(event, device.beat)
        else:
            _write_beat(event, found)
    else:
        _write_change(event, device)
    return True


@kernel
def _has_unread(device: Record, whole: bool) -> bool:
    return bool(device.unread or (whole and device.rhythm.episodes.count > 0))


@kernel
def _wind_down(device: Record, models: Record, whole: bool) -> None:
    """Let time pass without a signal until every beat is decided, and then end the episodes."""
    if whole and device.window_waits:
        _close_window(device, models.vf, 0)
    elif device.overrun < LONGEST_WAIT:
        device.overrun += 1
        _step(device, MISSING, models, whole)
    else:
        device.phase = STOPPED
        if whole:
            rhythm_pipeline.take_end(device.rhythm, device.sample)


@kernel
def _step(device: Record, sample: int, models: Record, whole: bool) -> None:
    device.input[0] = sample
    filters.take(device.pipeline.filters, device.input, 0, whole)
    flags = reports.PEAK if beat_pipeline.find_peak(device.pipeline) else 0
    flags |= beat_pipeline.step(device.pipeline, models.qrs, whole)
    if flags & reports.BEAT:
        beat_pipeline.take_beat(device.pipeline, whole)
    device.unread = _run_rhythm(device, flags, models) if whole and flags else flags


@kernel
def _run_rhythm(device: Record, flags: int, models: Record) -> int:
    """Ask the models, and then the rhythm pipeline. Give the flags that it lets through."""
    unread = 0 if rhythm_pipeline.hides_beats(device.rhythm) else flags & reports.PEAK
    if flags & reports.BEAT:
        found = device.pipeline.reports
        _classify_beat(device, models)
        age = max(_age(device, found.beat_time) + (found.beat_fine < 0), 0)
        if rhythm_pipeline.take_beat(device.rhythm, device.beat, age, device.sample):
            unread |= reports.BEAT
    device.window_waits = flags & reports.WINDOW and not device.overrun
    return unread


@kernel
def _classify_beat(device: Record, models: Record) -> None:
    beat, work = device.beat, device.work
    beat_row.write(beat, device.pipeline.reports)
    beat_row.write_for_rhythm(beat, device.pipeline)
    if beat.label != reports.UNREADABLE:
        svm.take(models.svm, work, device.beat_features)
        beat.label = svm.classify(models.svm, work)
    if beat.af_due:
        svm.take(models.af, work, device.rhythm_features)
        beat.af_by_intervals = svm.points(models.af, work, 0)
        beat.af = svm.points(models.af, work, len(models.af.machines) - 1)


@kernel
def _close_window(device: Record, model: Record, late: int) -> None:
    """This waits for the next sample, on which no beat is decided, to halve the worst cost."""
    device.window_waits = False
    windows.close(device.pipeline)
    facts, work = device.pipeline.windows.facts[0], device.work
    if facts.measured:
        svm.take(model, work, device.window_features)
        facts.vf = svm.points(model, work, 0)
        facts.vt = svm.points(model, work, 1)
        facts.noise = svm.points(model, work, 2)
    rhythm_pipeline.take_window(device.rhythm, facts, device.sample)
    for i in range(device.rhythm.episodes.count):
        device.rhythm.episodes.changes[i].age += late


@kernel
def _age(device: Record, time: int) -> int:
    """Samples from a time in the pipeline to the last one that was pushed."""
    return int(elapsed(time, device.pipeline.filters.now) - device.overrun)


@kernel
def _write_event(event: Record, kind: int, age: int, fine: int) -> None:
    event.type = kind
    event.age_us = (
        clamp(min(age, _OLDEST) * FINE_STEPS - fine + _LAG, 0, _OLDEST * FINE_STEPS) * _FINE_US
    )


@kernel
def _write_beat(event: Record, beat: Record) -> None:
    event.label = _LABELS[beat.label]
    event.rr_us, event.mean_rr_us = beat.rr * _FINE_US, beat.mean_rr * _FINE_US
    event.qrs_width_us = beat.width * _SAMPLE_US


@kernel
def _write_change(event: Record, device: Record) -> None:
    given = device.rhythm.episodes
    change = given.changes[device.changes_read]
    device.changes_read += 1
    if device.changes_read == given.count:
        device.changes_read = given.count = 0
    if change.subject == episodes.QUALITY:
        _write_event(event, QUALITY, change.age, 0)
        event.quality = change.value
    else:
        _write_event(event, EPISODE, change.age, 0)
        event.episode, event.starts, event.priority = change.subject, change.starts, change.value
