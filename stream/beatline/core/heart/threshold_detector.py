"""The method `qrs`: R peaks from height and timing alone, with no shapes and no classes.

A peak of the envelope is held as soon as it stops rising. It becomes a beat unless a taller wave
follows it, which shows that it was a P wave.
"""

from beatline.core.base.arithmetic import log2
from beatline.core.base.clocks import aged, elapsed
from beatline.core.base.filters import Filters, segment_at
from beatline.core.base.kernel import Int32, Struct, inline_kernel, kernel
from beatline.core.base.reports import Reports, report_beat
from beatline.core.base.units import octaves, samples
from beatline.core.lead import fiducial, signal_level, width
from beatline.core.lead.candidates import REFRACTORY
from beatline.core.lead.envelope_peaks import CLOSING_DELAY, wave_time
from beatline.core.lead.noise_level import NEAR_REACH, around
from beatline.core.lead.state import Lead
from beatline.core.lead.trigger import T_WAVE_END
from beatline.core.schema import UNREADABLE

_THRESHOLD = octaves(1.5)  # under the level: 35%, near Cho and Kwon's 30
_DEPTH = octaves(0.75)  # under a QRS: a wave this much lower is its P or T wave
_OVERRULE_AFTER = samples(0.130)  # over twice the R peak's offset, so that peaks stay in order
_PROMINENCE = octaves(1.75)  # over the noise level; a peak of noise reaches about half of it
_FLOOR_BEFORE = samples(0.400)  # the wave, so that the floor leaves it out

# These two gave the fewest errors on the tuning records.
_P_WAVE_END = samples(0.300)
_P_WAVE_DEPTH = octaves(0.25)
_HOLD = _P_WAVE_END + CLOSING_DELAY  # until any such wave has been seen


class ThresholdDetector(Struct):
    time: Int32  # of the last peak that passed the threshold
    height: Int32
    held: Int32  # that height while the peak is not yet a beat, or 0. `fiducial` has its R peak
    held_segment: Int32
    segment: Int32  # of the last beat
    is_new: Int32  # whether that has yet to be reported


@kernel
def hold_peak(own: ThresholdDetector, lead: Lead, reports: Reports) -> None:
    """Call this when a peak has settled."""
    peak = lead.envelope_peaks
    height, time = log2(peak.top), wave_time(peak, lead.filters.now)
    if peak.top < signal_level.FLOOR or not _passes(own, lead, reports, time, height):
        return
    since = elapsed(own.time, time)
    overrules = since < _P_WAVE_END and height > own.held + _P_WAVE_DEPTH
    if own.held and not overrules:
        _confirm(own, lead, reports)
    fiducial.locate(lead.fiducial, lead.filters, time, lead.fiducial.polarity)
    own.time, own.height = time, height
    own.held, own.held_segment = height, segment_at(lead.filters, time)


@inline_kernel
def confirm_held(own: ThresholdDetector, lead: Lead, reports: Reports) -> None:
    """Call this on every tick."""
    if own.held and elapsed(lead.fiducial.time, lead.filters.now) >= _HOLD:
        _confirm(own, lead, reports)


@inline_kernel
def has_new_beat(own: ThresholdDetector) -> bool:
    is_new, own.is_new = own.is_new > 0, False
    return is_new


@inline_kernel
def age_stamp(own: ThresholdDetector, filters: Filters) -> None:
    own.time = aged(own.time, filters.now)


@inline_kernel
def _passes(own: ThresholdDetector, lead: Lead, reports: Reports, time: int, height: int) -> bool:
    now = lead.filters.now
    if height < lead.signal_level.height - _THRESHOLD:
        return False
    if not signal_level.has_beats(lead.signal_level, reports.beat_time, now):
        floor = around(lead.noise_level, now, time - _FLOOR_BEFORE, NEAR_REACH)
        if height < floor + _PROMINENCE:
            return False
    since = elapsed(own.time, time) if own.height else T_WAVE_END
    if since < REFRACTORY and (since < _OVERRULE_AFTER or height < own.height + _DEPTH):
        return False
    return since >= T_WAVE_END or height >= own.height - _DEPTH


@kernel
def _confirm(own: ThresholdDetector, lead: Lead, reports: Reports) -> None:
    time = lead.fiducial.time
    follows = lead.signal_level.has_beat > 0 and own.held_segment == own.segment
    report_beat(reports, time, lead.fiducial.fine, follows)
    reports.beat.proposal = UNREADABLE
    reports.beat.qrs_width = width.measure(lead.fiducial.work, lead.filters, time)
    signal_level.learn(lead.signal_level, own.held)
    own.held, own.segment, own.is_new = 0, own.held_segment, True
