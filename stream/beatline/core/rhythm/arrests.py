"""When a VF, an asystole and a VT start and end, as the windows show them.

`transitions` has their state, and the episodes that the beats show.
"""

from beatline.core.base import cusum
from beatline.core.base.arithmetic import approach, ramp
from beatline.core.base.clocks import age, before
from beatline.core.base.cusum import margins
from beatline.core.base.kernel import Record, inline_kernel, kernel
from beatline.core.base.units import UNITY, fraction, octaves, samples

from . import asystole_timer, presence, quality, runs
from .episodes import (
    ASYSTOLE,
    HIGH,
    MEDIUM,
    PAUSE,
    SVT,
    TACHY,
    VF,
    VT,
    end,
    end_from,
    is_open,
    start,
)
from .transitions import BURST_WINDOWS, VT_GRACE, end_vt

# (The score to pass, the evidence needed, the score's lag), chosen on the tuning records.
_VF_STARTS = margins(0.0), margins(1.3), samples(2.0)
_VF_ENDS = margins(-0.5), margins(1.25), samples(2.2)
_VT_STARTS = margins(0.1), margins(4), samples(1.7)
_VT_ENDS = margins(-0.4), margins(1.5), samples(2.2)

_VF_WITHOUT_ECG = margins(0.45)  # the score to pass, where bare electrodes are the likelier cause
_FLICKER = octaves(-6.25)  # of activity; there, a wave as small as this is the last bit of an ADC
_VF_TAKES_HOLD = samples(30)  # by then it seldom stops of itself,
_HELD_VF_NEEDS = margins(1.5)  # and its end needs this much more evidence
# It ends soon once its waves have collapsed, as they do in an asystole and between beats.
_COLLAPSE, _COLLAPSED_VF_ENDS = octaves(1.625), margins(-0.05)
_COLLAPSE_LAG = samples(2.7)  # the score stays up for as long as any wave is in the window
_ACTIVITY_BITS = 3  # its usual activity follows about eight windows
_QUICK_END = margins(1)
# A wave that repeats at the rate of a VT is one. From the first correlation on a VF is harder to
# start, by up to this score; from the second on it gives way.
_REPEATING, _REPEATING_COST = fraction(0.8), margins(1.5)
_MONOMORPHIC, _MONOMORPHIC_VF_ENDS = fraction(0.95), margins(0.8)
_EXACT, _EXACT_VF_ENDS = fraction(0.985), margins(1.5)  # as only a simulator repeats

_PLAIN_VT_NEEDS = margins(2)  # if the wave is steady, or there are no beats to speak against it
_VT_SUSPECTED, _SUSPECTED_HOPS = margins(-0.45), 3
# A burst of a few beats fills only a part of a window, and so scores low.
_BURST, _BURST_NOISE = margins(-0.4), margins(-0.25)
_BURST_LAGS = samples(2.2), samples(1)  # to its start, and to its end

_LAPSE = samples(2.5)  # without a beat: whatever was fast is over
_WAVES_DECIDE = samples(3)  # that an asystole waits while waves may yet prove a VF or a VT
_MISSED_BEAT_WAIT = samples(1)  # and if a beat may have been missed: enough for one at 24 a minute


@kernel
def on_window(state: Record, window: Record) -> None:
    episodes, transitions, now = state.episodes, state.transitions, state.episodes.now

    # Without a signal nothing is known of the heart.
    if quality.is_off(state.quality):
        if quality.is_down(state.quality, now):
            cusum.force(transitions.vf, False, state.quality.since)
            end(episodes, VF, state.quality.since)
            _interrupt(state, state.quality.since)
        return
    if state.presence.absent:
        end_from(episodes, ASYSTOLE, state.quality.since)
        cusum.force(transitions.af, False, state.quality.since)

    # A lead that is coming off goes flat too, and must not be told as the end of an arrest.
    may_be_off = quality.may_be_off(state.quality)
    if may_be_off and transitions.vf.on:
        transitions.vf.total = 0
    else:
        _weigh_vf(transitions, window, presence.is_at_hand(state.presence), now)
    since = transitions.vf.since
    if transitions.vf.on:
        start(episodes, VF, HIGH, since)
        presence.note_arrest(state.presence, since)
        _interrupt(state, since)
        return
    if is_open(episodes, VF):
        end(episodes, VF, since)
        _interrupt(state, since)
        asystole_timer.restart(state.asystole_timer, since)
        cusum.force(transitions.vt, window.cycle > 0 and window.vt > _VT_ENDS[0], since)

    lapsed = state.asystole_timer.length > _LAPSE
    if not (may_be_off and is_open(episodes, VT)):
        _follow_vt(state, window, lapsed)
    if lapsed:
        end(episodes, TACHY, state.asystole_timer.since)
        end(episodes, SVT, state.asystole_timer.since)
    _start_asystole(state)


@inline_kernel
def on_end(state: Record) -> None:
    if not is_open(state.episodes, VF):
        _start_asystole(state)
    end_from(state.episodes, VF, state.episodes.now)


@inline_kernel
def _weigh_vf(transitions: Record, window: Record, has_ecg: bool, now: int) -> None:
    vf, score = transitions.vf, window.vf
    repeating = ramp(window.steadiness, _REPEATING, UNITY)
    to_start = _VF_STARTS[0] if has_ecg else _VF_WITHOUT_ECG
    to_start += _REPEATING_COST * repeating // (UNITY - _REPEATING)
    if not vf.on and not has_ecg and window.activity < _FLICKER:
        score = min(score, 0)

    to_end, needed, lag = _VF_ENDS
    if window.activity < transitions.vf_activity - _COLLAPSE:
        to_end, needed, lag = _COLLAPSED_VF_ENDS, _QUICK_END, _COLLAPSE_LAG
    elif window.steadiness >= _MONOMORPHIC:
        exact = window.steadiness >= _EXACT
        to_end, needed = _EXACT_VF_ENDS if exact else _MONOMORPHIC_VF_ENDS, _QUICK_END
    elif vf.on:
        if not repeating:  # a spell that is more like a VT does not end it
            score = (window.vf + window.vt) // 2
        needed += _HELD_VF_NEEDS * min(age(vf.since, now), _VF_TAKES_HOLD) // _VF_TAKES_HOLD
    if window.vf > 0:
        bits = _ACTIVITY_BITS if vf.on else 0
        transitions.vf_activity = approach(transitions.vf_activity, window.activity, bits)
    cusum.add_score(vf, score, (to_start, _VF_STARTS[1], _VF_STARTS[2]), (to_end, needed, lag), now)


@inline_kernel
def _follow_vt(state: Record, window: Record, lapsed: bool) -> None:
    """For one whose beats run together, or that was there from the start."""
    episodes, transitions, now = state.episodes, state.transitions, state.episodes.now
    needed = _PLAIN_VT_NEEDS if lapsed or window.cycle else _VT_STARTS[1]
    starts = _VT_STARTS[0], needed, _VT_STARTS[2]
    cusum.add_score(transitions.vt, window.vt, starts, _VT_ENDS, now)
    transitions.vt_cycle = window.cycle * transitions.vt.on
    transitions.vt_suspected = (
        _SUSPECTED_HOPS if window.vt > _VT_SUSPECTED else max(transitions.vt_suspected - 1, 0)
    )
    is_clean = window.noise < _BURST_NOISE and not state.quality.noisy.on and state.presence.shown
    in_burst = is_clean and window.vt > _BURST
    transitions.burst = min(transitions.burst + 1, BURST_WINDOWS) if in_burst else 0

    if transitions.vt.on:
        end(episodes, ASYSTOLE, transitions.vt.since)
        start(episodes, VT, HIGH, now if is_open(episodes, VT) else transitions.vt.since)
        presence.note_arrest(state.presence, transitions.vt.since)
    elif transitions.burst == BURST_WINDOWS and not lapsed:
        start(episodes, VT, MEDIUM, before(now, _BURST_LAGS[0]))
        state.runs.v_last = before(now, min(age(state.runs.v_last, now), _BURST_LAGS[1]))
    elif lapsed or state.runs.since_v >= VT_GRACE:
        end_vt(state)


@inline_kernel
def _start_asystole(state: Record) -> None:
    timer, transitions, limit = state.asystole_timer, state.transitions, state.limits.asystole
    waving = (transitions.vt.total or transitions.vf.total) and timer.flat < limit + _WAVES_DECIDE
    unclear = waving or transitions.vt.on or quality.may_be_off(state.quality)
    if timer.flat < limit or unclear or not state.presence.shown:
        return
    # The first escape beats after an arrest are small, and may leave no more than a trace.
    escaping = timer.has_trace and state.presence.arrested and state.runs.count
    if (timer.lost or escaping) and timer.length < limit + _MISSED_BEAT_WAIT:
        return
    start(state.episodes, ASYSTOLE, HIGH, timer.since)
    presence.note_arrest(state.presence, timer.since)
    end_from(state.episodes, PAUSE, timer.since)
    cusum.force(transitions.af, False, timer.since)


@inline_kernel
def _interrupt(state: Record, time: int) -> None:
    """End every episode but VF, and forget the beats that led to them."""
    end_from(state.episodes, ASYSTOLE, time)
    cusum.force(state.transitions.vt, False, time)
    cusum.force(state.transitions.af, False, time)
    state.transitions.vt_cycle = state.transitions.burst = 0
    runs.forget(state.runs)
