"""When each episode that the beats show starts and ends. `arrests` has those of the windows.

A start needs more than a stay does, so that no alarm flickers. `sure` is false in noise, where
only a VF, an asystole and a VT that goes on may start.
"""

import numpy as np

from beatline.core.base import cusum
from beatline.core.base.arithmetic import ramp
from beatline.core.base.clocks import age, later
from beatline.core.base.cusum import CUSUM, margins
from beatline.core.base.kernel import Record, inline_kernel, kernel, record
from beatline.core.base.units import octaves

from . import asystole_timer, quality, runs
from .episodes import (
    AF,
    ASYSTOLE,
    BIGEMINY,
    BRADY,
    COUPLET,
    HIGH,
    LOW,
    MEDIUM,
    PAUSE,
    SVT,
    TACHY,
    TRIGEMINY,
    VT,
    end,
    is_open,
    start,
)
from .irregularity import INTERVALS_PER_SCORE

# Intervals and durations are in samples.
LIMITS = record(
    asystole=np.int32,
    pause=np.int32,
    brady_rr=np.int32,
    tachy_rr=np.int32,
    vt_rr=np.int32,
    vt_beats=np.int32,
    sustained_vt=np.int32,
    svt_rr=np.int32,
    svt_beats=np.int32,
    asystole_from_start=np.int32,
)

TRANSITIONS = record(
    # What the models' scores add up to.
    vf=CUSUM,
    vt=CUSUM,
    af=CUSUM,
    af_scores=np.int16,  # so far
    af_suspected=np.int16,  # whether the intervals alone last looked like AF
    af_plain=np.int16,  # and whether, with the waves, they left no doubt
    vt_suspected=np.int32,  # hops for which beats may yet come from a window that looked like VT
    burst=np.int16,  # clean windows in a row that did
    vt_cycle=np.int16,  # samples, while the waveform shows a steady VT
    vf_activity=np.int32,  # that of the windows that last looked like VF
    pattern_kept=(np.int32, 2),  # for bigeminy and trigeminy: the last PVC that kept it up
    pattern_missed=(np.int32, 2),  # and the beats since
)

# (The score to pass, the evidence needed), chosen on the tuning records.
_AF_STARTS = margins(0), margins(4)
# A recording may begin in AF, so less is needed until another rhythm has been seen for a while.
_AF_NEEDS_AT_FIRST, _AF_FIRST_SCORES, _AF_NEED_GROWTH = margins(0.8), 10, margins(0.25)
_INTERVALS_HANDICAP = margins(0.2)  # they alone call more ectopy AF
_AF_SUSPECTED, _AF_PLAIN = margins(-0.2), margins(0.75)
_AF_ENDS = margins(0), margins(4)
_AF_LAG = 2 * INTERVALS_PER_SCORE  # beats

_SLACK = 8  # a rate must come back by one part in this many
_BRADY_STARTS, _BRADY_ENDS = 2, 4  # intervals
_NEARLY_SLOW = 4, 5  # each of the first must be this share of the limit, so one pause will not do
_TACHY_STARTS, _TACHY_ENDS = 8, 15  # intervals
# Intervals past the limit by one part in so many are extreme: 30 and 175 a minute by default.
_EXTREME_BRADY, _EXTREME_TACHY = 3, 5
BURST_WINDOWS = 2  # that make a VT
_SUSPECTED_OTHERS = 1  # beats in such a run that may be labelled normal
VT_GRACE = 3  # other beats that a sustained VT outlasts: captures, fusions and wrong labels
# Beats of one shape, which noise does not keep to: after a noisy window, and in a noisy stretch.
_VT_IN_DOUBT, _VT_IN_NOISE = 1, 8
_LONG_RUN = 4  # beats of any shapes that will do after a noisy window
_SVT_GRACE = 2
_MOST_COUNTED = 255
_PATTERN_STARTS, _PATTERN_STAYS = 3, 2  # cycles
# A P wave that keeps its shape speaks against AF, though never against a wholly random rhythm.
_STEADY_P = octaves(0.25), octaves(1.5)  # of likeness: a correlation of 0.2 to 0.65
_STEADY_P_WEIGHT = margins(0.04)  # for each step


@kernel
def on_beat(state: Record, beat: Record) -> None:
    """Rates, runs and patterns, which the beats show. None comes here during VF."""
    episodes, recent, limits = state.episodes, state.runs, state.limits
    sure, rr = not quality.is_doubtful(state.quality), runs.span(recent, 1)

    if is_open(episodes, ASYSTOLE):
        if 0 < rr < limits.asystole:  # one agonal beat does not end it
            # If the beat before is the one that it began with, this one came just at the limit.
            began, before = episodes.changed[ASYSTOLE], recent.times[1]
            lasted = age(began, episodes.now) - age(before, episodes.now)
            end(episodes, ASYSTOLE, before if 2 * lasted > limits.asystole else recent.times[0])
    elif rr > limits.pause and not runs.among(recent.doubtful, 1) and _is_pause(state, rr):
        # An asystole that ended before a window could show it.
        is_asystole = rr >= limits.asystole and not state.asystole_timer.lost
        name, priority = (ASYSTOLE, HIGH) if is_asystole else (PAUSE, MEDIUM)
        start(episodes, name, priority, recent.times[1])
        end(episodes, PAUSE, recent.times[0])

    nearly_slow = limits.brady_rr * _NEARLY_SLOW[0] // _NEARLY_SLOW[1]
    if runs.among(recent.doubtful, _BRADY_STARTS):  # one hidden beat must not make it
        nearly_slow = limits.brady_rr
    if runs.slower(recent, _BRADY_STARTS, limits.brady_rr):
        steady = runs.longer(recent, _BRADY_STARTS, nearly_slow) == _BRADY_STARTS
        if (
            steady
            and not runs.among(recent.doubled, _BRADY_STARTS)
            and _saw_all(state, _BRADY_STARTS)
        ):
            extreme = limits.brady_rr + limits.brady_rr // _EXTREME_BRADY
            is_extreme = min(rr, runs.span(recent, _BRADY_STARTS) - rr) > extreme
            start(episodes, BRADY, HIGH if is_extreme else MEDIUM, recent.times[_BRADY_STARTS])
    elif runs.faster(recent, _BRADY_ENDS, limits.brady_rr - limits.brady_rr // _SLACK):
        end(episodes, BRADY, recent.times[_BRADY_ENDS // 2])

    slack = limits.tachy_rr // _SLACK
    if sure and runs.faster(recent, _TACHY_STARTS, limits.tachy_rr):
        extreme = limits.tachy_rr - limits.tachy_rr // _EXTREME_TACHY
        is_extreme = runs.faster(recent, _TACHY_STARTS, extreme)
        start(episodes, TACHY, HIGH if is_extreme else MEDIUM, recent.times[_TACHY_STARTS])
    elif runs.slower(recent, _TACHY_ENDS, limits.tachy_rr + slack):
        end(episodes, TACHY, recent.times[_TACHY_STARTS // 2])

    _follow_vt(state, sure)
    if sure and recent.v_before == 2 and not is_open(episodes, VT):
        start(episodes, COUPLET, LOW, recent.times[2])
        end(episodes, COUPLET, recent.times[1])
    _follow_pattern(state, BIGEMINY, 2, sure)
    _follow_pattern(state, TRIGEMINY, 3, sure)

    may_be_af = state.transitions.af.on or state.transitions.af.total
    may_be_af = may_be_af or state.transitions.af_suspected
    if sure and recent.s_labels >= limits.svt_beats and not may_be_af:
        start(episodes, SVT, MEDIUM, recent.times[min(recent.s_run, recent.count) - 1])
    elif recent.since_s >= _SVT_GRACE:
        end(episodes, SVT, recent.s_last)

    # In a sustained VT and in bigeminy, no interval says anything of the atria.
    masking = VT if episodes.priorities[VT] == HIGH else BIGEMINY
    if is_open(episodes, masking):
        cusum.force(state.transitions.af, False, episodes.changed[masking])
        end(episodes, AF, episodes.changed[masking])
    elif sure and beat.af_due:
        _follow_af(state, beat)


@inline_kernel
def _follow_vt(state: Record, sure: bool) -> None:
    episodes, recent, limits = state.episodes, state.runs, state.limits
    intervals = limits.vt_beats - 1
    racing = recent.v_run >= limits.vt_beats and runs.faster(recent, intervals, limits.vt_rr)
    convincing = recent.v_repeats >= _VT_IN_DOUBT or recent.v_run >= _LONG_RUN
    if racing and is_open(episodes, VT):
        if age(episodes.changed[VT], recent.times[0]) >= limits.sustained_vt:
            start(episodes, VT, HIGH, recent.times[0])
    elif racing and (sure or (convincing and not state.quality.noisy.on)):
        start(episodes, VT, MEDIUM, recent.times[intervals])
    elif racing and recent.v_repeats >= _VT_IN_NOISE:
        start(episodes, VT, MEDIUM, recent.times[min(recent.v_run, recent.count) - 1])
    # The end of a short, fast run looks like noise for a window, so mere doubt does not count here.
    elif not state.quality.noisy.on and _is_suspected_vt(state):
        start(episodes, VT, MEDIUM, recent.times[intervals])
    elif not state.transitions.vt.on and state.transitions.burst < BURST_WINDOWS:
        grace = VT_GRACE if episodes.priorities[VT] == HIGH else 1
        slowed = runs.slower(recent, intervals + grace, limits.vt_rr + limits.vt_rr // _SLACK)
        if recent.since_v >= grace or slowed:
            end_vt(state)


@inline_kernel
def _is_suspected_vt(state: Record) -> bool:
    """Where wide beats run together, some are missed or mislabelled, but the waveform shows it."""
    beats = state.limits.vt_beats
    odd = state.runs.ventricular | state.runs.unreadable
    enough = runs.among(odd, beats + _SUSPECTED_OTHERS) >= beats
    enough &= runs.among(state.runs.ventricular, beats + _SUSPECTED_OTHERS) > 0  # not Qs alone
    fast = runs.faster(state.runs, beats - 1, 3 * state.limits.vt_rr // 2)
    return bool(state.transitions.vt_suspected and odd & 1 and enough and fast)


@inline_kernel
def end_vt(state: Record) -> None:
    last = later(state.runs.v_last, state.transitions.vt.since, state.episodes.now)
    end(state.episodes, VT, last)


@kernel
def _follow_pattern(state: Record, name: int, period: int, sure: bool) -> None:
    recent, transitions, slot = state.runs, state.transitions, name - BIGEMINY
    is_going = is_open(state.episodes, name)
    if runs.repeats(recent, period, _PATTERN_STAYS if is_going else _PATTERN_STARTS):
        transitions.pattern_kept[slot], transitions.pattern_missed[slot] = (
            recent.times[period - 1],
            0,
        )
        if sure:
            start(state.episodes, name, LOW, recent.times[period * _PATTERN_STARTS - 1])
    elif is_going:
        transitions.pattern_missed[slot] += 1
        if transitions.pattern_missed[slot] > _PATTERN_STARTS * period:  # it outlasts one lost PVC
            end(state.episodes, name, transitions.pattern_kept[slot])


@inline_kernel
def _follow_af(state: Record, beat: Record) -> None:
    af, recent = state.transitions.af, state.runs
    lag = age(recent.times[min(_AF_LAG, recent.count - 1)], state.episodes.now)
    state.transitions.af_scores = min(state.transitions.af_scores + 1, _MOST_COUNTED)
    growth = _AF_NEED_GROWTH * max(state.transitions.af_scores - _AF_FIRST_SCORES, 0)
    needed = min(_AF_NEEDS_AT_FIRST + growth, _AF_STARTS[1])
    state.transitions.af_suspected = beat.af_by_intervals > _AF_SUSPECTED
    state.transitions.af_plain = beat.af > _AF_PLAIN
    score = beat.af
    if needed == _AF_STARTS[1]:  # by now a random rhythm is AF, whatever the waves seem to show
        score = max(score, beat.af_by_intervals - _INTERVALS_HANDICAP)
    score -= _STEADY_P_WEIGHT * ramp(beat.p_constancy, *_STEADY_P)
    starts, ends = (_AF_STARTS[0], needed, lag), (_AF_ENDS[0], _AF_ENDS[1], lag)
    cusum.add_score(af, score, starts, ends, state.episodes.now)
    if af.on:
        end(state.episodes, SVT, af.since)
        start(state.episodes, AF, LOW, af.since)
    else:
        end(state.episodes, AF, af.since)


@inline_kernel
def _is_pause(state: Record, rr: int) -> bool:
    """Not the usual interval of a bradycardia that has been reported, nor beats missed in a VT."""
    usual = 2 * rr < 3 * (runs.span(state.runs, 2) - rr) and rr < state.limits.asystole
    just_slow = usual and is_open(state.episodes, BRADY)
    # The first beat of a stream may be the knock of putting the device on.
    is_first = state.runs.count < 3 and rr < state.limits.asystole
    return bool(
        _saw_all(state, 1) and not is_first and not just_slow and not state.transitions.vt.on
    )


@inline_kernel
def _saw_all(state: Record, intervals: int) -> bool:
    """Whether the last intervals are long because the heart was slow, and not the signal bad."""
    first, now = state.runs.times[intervals], state.episodes.now
    doubted = age(state.quality.doubted, now) < age(first, now)
    blind = doubted or asystole_timer.was_blind(state.asystole_timer, first, now)
    return bool(state.presence.shown and not blind)
