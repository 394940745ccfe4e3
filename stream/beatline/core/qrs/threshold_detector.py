"""The method `qrs`: R peaks from height and timing alone, with no shapes and no classes.

A peak of the envelope becomes a beat unless a taller wave follows it, which shows a P wave.
"""

import numpy as np

from beatline.core.base import filters, reports
from beatline.core.base.clocks import LONG_AGO, aged, elapsed
from beatline.core.base.kernel import Record, inline_kernel, kernel, record
from beatline.core.base.units import SLOW_TICK, TICK, octaves, samples

from . import envelope_peaks, envelope_trigger, fiducial, noise_level, signal_level, trigger, width
from .rr_model import REFRACTORY

# These two gave the fewest errors on the tuning records.
_P_WAVE_END = samples(0.300)
_P_WAVE_DEPTH = octaves(0.25)
_HOLD = _P_WAVE_END + envelope_peaks.CLOSING_DELAY  # until any such wave has been seen

# All zeros is the state before the first sample.
STATE = record(
    filters=filters.FILTERS,
    envelope_peaks=envelope_peaks.ENVELOPE_PEAKS,
    noise_level=noise_level.NOISE_LEVEL,
    signal_level=signal_level.SIGNAL_LEVEL,
    envelope_trigger=envelope_trigger.ENVELOPE_TRIGGER,
    trigger=trigger.TRIGGER,
    fiducial=fiducial.FIDUCIAL,  # it has the R peak of the wave that is held
    reports=reports.REPORTS,
    held=np.int32,  # the height of a peak that is not yet a beat, or 0
    held_segment=np.int32,
    segment=np.int32,  # of the last beat
    known=np.int32,  # whether there is one
)


@inline_kernel
def find_peak(state: Record) -> int:
    """As `trigger.scan`."""
    since_beat = elapsed(state.reports.beat_time, state.filters.now) if state.known else LONG_AGO
    return trigger.scan(state.trigger, state.filters, state.reports, since_beat)


@inline_kernel
def step(state: Record, _weights: Record, _for_models: bool) -> int:
    until_tick = TICK - (state.filters.now & (TICK - 1))
    phase = envelope_peaks.follow(
        state.envelope_peaks, state.filters, min(state.filters.ready, until_tick), True
    )
    now, flags = state.filters.now, 0
    if phase == envelope_peaks.SETTLING and state.envelope_peaks.top >= signal_level.FLOOR:
        flags = _hold_peak(state)
    elif phase == envelope_peaks.CLOSED:
        state.envelope_peaks.top = signal_level.threshold(state.signal_level, signal_level.FLOOR)
    if now % TICK == 0:
        noise_level.note(state.noise_level, state.filters)
        if state.held and elapsed(state.fiducial.time, now) >= _HOLD:
            flags |= _confirm(state)
        if now % SLOW_TICK == 0:
            _slow_tick(state)
    return flags


@kernel
def _hold_peak(state: Record) -> int:
    before = state.envelope_trigger.time
    if not envelope_trigger.fires(state, state.known, state.reports.beat_time):
        return 0
    height, time = state.envelope_trigger.height, state.envelope_trigger.time
    since = elapsed(before, time)
    overrules = since < REFRACTORY or (since < _P_WAVE_END and height > state.held + _P_WAVE_DEPTH)
    flags = _confirm(state) if state.held and not overrules else 0
    fiducial.locate(state.fiducial, state.filters, time, state.fiducial.polarity)
    state.held, state.held_segment = height, filters.segment_at(state.filters, time)
    return flags


@kernel
def _confirm(state: Record) -> int:
    found, time = state.reports, state.fiducial.time
    follows = state.known > 0 and state.held_segment == state.segment
    reports.report_beat(found, time, state.fiducial.fine, follows)
    found.label = reports.UNREADABLE
    found.width = width.measure(state.fiducial.work, state.filters, time)
    signal_level.learn(state.signal_level, state.held)
    state.held, state.segment, state.known = 0, state.held_segment, 1
    return reports.BEAT


@kernel
def _slow_tick(state: Record) -> None:
    now = state.filters.now
    if state.known:
        state.known = signal_level.wait(state.signal_level, elapsed(state.reports.beat_time, now))
    if not state.envelope_peaks.countdown:
        state.envelope_peaks.top = signal_level.threshold(state.signal_level, signal_level.FLOOR)
    state.filters.gap_edge_at = aged(state.filters.gap_edge_at, now)
    state.envelope_trigger.time = aged(state.envelope_trigger.time, now)
