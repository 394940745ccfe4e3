"""The kernels behind the C functions: samples go into the queue, and what was found becomes events.

`resamples` and `has_rhythm` are constants in each build, and the translator leaves out the other
branches. `design` is the resampler's, and `pulses` the blanker's.
"""

from typing import Any

import numpy as np

from beatline.core.base import blanker, filters, resampler
from beatline.core.base.clocks import STAMP_MASK, elapsed
from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.base.reports import IntervalsRow
from beatline.core.base.resampler import Design
from beatline.core.base.units import FINE_RATE, FINE_STEPS, LEAD_OFF, LONGEST_WAIT, PULSE_MARK, RATE
from beatline.core.rhythm import hrv_measures, open_episodes
from beatline.core.schema import INTERRUPTED, LABELS, STARTED

from . import schedule, settings
from .state import (
    BEAT,
    EPISODE,
    HRV,
    INTERVALS,
    NOT_RUNNING,
    OK,
    PEAK,
    QUALITY,
    UNREAD,
    Device,
    Event,
    IntervalsResult,
)

STOPPED, FRESH, RUNNING, FINISHING = range(4)

_FINE_US = 1_000_000 // FINE_RATE
_LAG = round(-filters.TIME_OFFSET * FINE_STEPS)
_OLDEST = 30 * 60 * RATE  # samples; about the most that fit 32 bits as microseconds
_LABELS = np.frombuffer(LABELS.encode(), np.int8)


@kernel
def start(device: Device, chosen: Any, has_rhythm: bool) -> None:
    """The device must be all zeros."""
    device.phase = FRESH
    if has_rhythm:
        settings.convert(chosen, device.back.rhythm.limits)
        device.back.rhythm.episodes.now = STAMP_MASK
    else:
        device.front.lead.filters.narrowing = filters.TO_16_BITS


@kernel
def allow_asystole_from_start(device: Device, has_rhythm: bool) -> None:
    if has_rhythm:
        limits: Any = device.back.rhythm.limits
        limits.asystole_from_start = True


@kernel
def push(
    device: Device,
    sample: int,
    design: Design,
    pulses: blanker.Design,
    resamples: bool,
    has_rhythm: bool,
) -> int:
    if device.phase != FRESH and device.phase != RUNNING:
        return NOT_RUNNING
    if schedule.has_unread(device, has_rhythm):
        return UNREAD
    device.phase, device.budget = RUNNING, schedule.BUDGET
    if has_rhythm:
        device.is_mark_due |= device.blanker.has_found
        device.blanker.has_found = False
        sample = blanker.clean(device.blanker, pulses, sample)
    if resamples:
        resampler.put(device.resampler, design, sample)
        while resampler.is_due(device.resampler, design):
            _enqueue(device, resampler.get(device.resampler, design), has_rhythm)
    else:
        _enqueue(device, sample, has_rhythm)
    return OK


@inline_kernel
def _enqueue(device: Device, sample: int, has_rhythm: bool) -> None:
    if has_rhythm:
        if sample > LEAD_OFF:
            sample = sample & filters.INPUT_MASK | PULSE_MARK * device.is_mark_due
        device.is_mark_due = False
    schedule.enqueue(device, sample)


@kernel
def finish(device: Device) -> None:
    if device.phase != FINISHING:
        device.phase = FINISHING if device.phase == RUNNING else STOPPED


@inline_kernel
def is_winding_down(device: Device, has_rhythm: bool) -> bool:
    return device.phase == FINISHING and not schedule.has_unread(device, has_rhythm)


@inline_kernel
def has_time_left(device: Device, design: Design, resamples: bool, has_rhythm: bool) -> bool:
    """Time passes without a signal until every beat is decided."""
    if (
        resamples
        and device.backlog == 0
        and not device.stage
        and resampler.flush(device.resampler, design)
    ):
        _enqueue(device, resampler.get(device.resampler, design), has_rhythm)
    device.budget = schedule.HIGHEST_COST  # no sample waits now, and any stage must get its turn
    if not device.stage and device.backlog <= -LONGEST_WAIT:
        device.phase = STOPPED
    return device.phase == FINISHING


@kernel
def read(device: Device, event: Event, design: Design, resamples: bool, has_rhythm: bool) -> None:
    """There must be an unread one. `event` is all zeros, and gets all but a beat's durations."""
    found = device.front.heart.reports
    time, fine, event.type = found.beat_time, found.beat_fine, BEAT
    if device.unread & 1 << PEAK:
        time, fine, event.type = found.peak_time, found.peak_fine, PEAK
    elif not has_rhythm or device.unread & 1 << BEAT:
        event.label = _LABELS[found.beat.label]
        if has_rhythm:
            event.paced = found.beat.paced
    elif device.back.rhythm.episodes.count:
        event.type = EPISODE
    elif device.unread & 1 << HRV:
        event.type = HRV
        hrv_measures.write(event.hrv, device.hrv_work)
    else:
        time, fine, event.type = device.front.lead.averaged_beat.time, 0, INTERVALS
        _write_intervals(event.intervals, found.intervals_row)
    device.unread &= ~(1 << event.type)
    age = elapsed(time, device.front.lead.filters.now) + device.backlog
    if has_rhythm and event.type == EPISODE:
        age, fine = _write_change(event, device)
    age_us = (age * FINE_STEPS - fine + _LAG) * _FINE_US
    if resamples:
        age_us += resampler.lag_us(device.resampler, design)
    event.age_us = max(age_us, 0)


@inline_kernel
def _write_intervals(result: IntervalsResult, row: IntervalsRow) -> None:
    result.pr_us, result.qrs_us = row.pr * _FINE_US, row.qrs * _FINE_US
    result.qt_us, result.qtc_us = row.qt * _FINE_US, row.qtc * _FINE_US
    result.st_uv, result.lead = row.st, row.lead


@kernel
def _write_change(event: Event, device: Device) -> tuple[int, int]:
    """Give its age and its fine part."""
    given = device.back.rhythm.episodes
    change = given.changes[device.changes_read]
    device.changes_read += 1
    if device.changes_read == given.count:
        device.changes_read = given.count = 0
    if change.subject == open_episodes.QUALITY:
        event.type, event.quality = QUALITY, change.value
    else:
        event.episode, event.priority = change.subject, change.value
        event.starts, event.interrupted = change.state == STARTED, change.state == INTERRUPTED
    age = change.age + max(device.backlog, 0)  # the rhythm's clock stops at the last real sample
    return (age, 0) if age < _OLDEST else (_OLDEST, _LAG)
