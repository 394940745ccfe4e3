"""The kernels behind the C functions: samples go to `schedule`, and what it finds become events.

`resamples` and `whole` are constants in each build, so the compiler drops the other branches.
`design` is the resampler's.
"""

import numpy as np

from beatline.core import rhythm_pipeline
from beatline.core.base import filters, reports, resampler
from beatline.core.base.clocks import STAMP_MASK, elapsed
from beatline.core.base.kernel import Record, kernel
from beatline.core.base.units import FINE_STEPS, LONGEST_WAIT, RATE
from beatline.core.rhythm import episodes, hrv_measures

from . import schedule, settings, stages
from .state import (
    BAD_SETTING,
    BEAT,
    EPISODE,
    HRV,
    NOT_RUNNING,
    OK,
    PEAK,
    QUALITY,
    UNREAD,
    UNREAD_HRV,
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
def push(
    device: Record, sample: int, models: Record, design: Record, resamples: bool, whole: bool
) -> int:
    if device.phase != FRESH and device.phase != RUNNING:
        return NOT_RUNNING
    if schedule.has_unread(device, whole):
        return UNREAD
    device.phase = RUNNING
    if resamples:
        resampler.put(device.resampler, design, sample)
        while resampler.is_due(device.resampler, design):
            schedule.enqueue(device, resampler.get(device.resampler, design))
    else:
        schedule.enqueue(device, sample)
    schedule.work(device, models, whole)
    return OK


@kernel
def finish(device: Record) -> None:
    if device.phase != FINISHING:
        device.phase = FINISHING if device.phase == RUNNING else STOPPED


@kernel
def read(
    device: Record, event: Record, models: Record, design: Record, resamples: bool, whole: bool
) -> bool:
    while not schedule.has_unread(device, whole):
        if device.phase != FINISHING:
            return False
        _wind_down(device, models, design, resamples, whole)
    for i in range(len(event.bytes)):
        event.bytes[i] = 0
    found = device.pipeline.reports
    age, fine = _age(device, found.beat_time), found.beat_fine
    if device.unread & reports.PEAK:
        device.unread ^= reports.PEAK
        event.type, age, fine = PEAK, _age(device, found.peak_time), found.peak_fine
    elif device.unread & reports.BEAT or not whole:
        device.unread ^= reports.BEAT
        event.type = BEAT
        if whole:
            _write_beat(event, device.beat)
        else:
            _write_beat(event, found)
    elif device.rhythm.episodes.count:
        age, fine = _write_change(event, device)
    else:
        device.unread ^= UNREAD_HRV
        event.type = HRV
        hrv_measures.write(event.hrv, device.hrv_work, device.hrv_is_abnormal)
    age_us = (age * FINE_STEPS - fine + _LAG) * _FINE_US
    if resamples:
        age_us += resampler.lag_us(device.resampler, design)
    event.age_us = max(age_us, 0)
    return True


@kernel
def _wind_down(
    device: Record, models: Record, design: Record, resamples: bool, whole: bool
) -> None:
    """Let time pass without a signal until every beat is decided, and then end the episodes."""
    if resamples and device.backlog == 0 and resampler.flush(device.resampler, design):
        schedule.enqueue(device, resampler.get(device.resampler, design))
    if device.stage != stages.SAMPLE or device.backlog > -LONGEST_WAIT:
        schedule.run_stage(device, models, whole)
    else:
        device.phase = STOPPED
        if whole:
            rhythm_pipeline.take_end(device.rhythm, device.sample)


@kernel
def _age(device: Record, time: int) -> int:
    """Samples from a time in the pipeline to the last one that was pushed."""
    return int(elapsed(time, device.pipeline.filters.now) + device.backlog)


@kernel
def _write_beat(event: Record, beat: Record) -> None:
    event.label = _LABELS[beat.label]
    event.rr_us, event.mean_rr_us = beat.rr * _FINE_US, beat.mean_rr * _FINE_US
    event.qrs_width_us = beat.width * _SAMPLE_US


@kernel
def _write_change(event: Record, device: Record) -> tuple[int, int]:
    """Give its age and its fine part."""
    given = device.rhythm.episodes
    change = given.changes[device.changes_read]
    device.changes_read += 1
    if device.changes_read == given.count:
        device.changes_read = given.count = 0
    if change.subject == episodes.QUALITY:
        event.type, event.quality = QUALITY, change.value
    else:
        event.type = EPISODE
        event.episode, event.starts, event.priority = change.subject, change.starts, change.value
    age = change.age + max(device.backlog, 0)  # the rhythm clock stops at the last real sample
    return (age, 0) if age < _OLDEST else (_OLDEST, _LAG)
