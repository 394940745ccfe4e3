"""Ventricular fibrillation: from the windows' scores. While it lasts, no other episode is open."""

from beatline.core.base import cusum
from beatline.core.base.arithmetic import approach
from beatline.core.base.clocks import age
from beatline.core.base.cusum import margins
from beatline.core.base.kernel import Int32, Struct, inline_kernel, kernel
from beatline.core.base.units import SHORT_MEMORY, fraction, octaves, samples
from beatline.core.features.windows import Window
from beatline.core.rhythm import asystole_timer, presence, quality, runs
from beatline.core.rhythm.open_episodes import (
    EVERY,
    OpenEpisodes,
    close_each,
    evidence_time,
    is_not_shown,
    is_open,
    is_shown,
)
from beatline.core.rhythm.state import Rhythm
from beatline.core.schema import CLOSED, ENDED, HIGH, VF

from . import vt
from .table import ANY, OPEN, Transition, table

# (The score to pass, the evidence needed, the score's lag), chosen on the tuning records.
_STARTS = margins(0.0), margins(1.5), samples(2.0)
_ENDS = margins(-0.4), margins(2), samples(2.2)

_WITHOUT_ECG = margins(0.45)  # the score to pass, where bare electrodes are the likelier cause
_TAKES_HOLD = samples(30)  # by then it seldom stops of itself,
_HELD_NEEDS = margins(2)  # and its end needs this much more evidence
# It ends soon once its waves have collapsed, as they do in an asystole and between beats.
_COLLAPSE, _COLLAPSED_ENDS = octaves(1.625), margins(-0.05)
_COLLAPSE_LAG = samples(2.7)  # the score stays up for as long as any wave is in the window
_QUICK_END = margins(1)
_REPEATING = fraction(0.8)  # of correlation, at the rate of a VT
_MONOMORPHIC, _MONOMORPHIC_ENDS = fraction(0.99), margins(1.5)  # a VT; flutter repeats less well


class Vf(Struct):
    activity: Int32  # that of the windows that last looked like VF


@inline_kernel
def weigh(own: Vf, rhythm: Rhythm, window: Window) -> None:
    evidence, now, score = rhythm.episodes.evidence[VF], rhythm.episodes.now, window.vf
    # A lead that is coming off goes flat too, and must not be told as the end of an arrest.
    if evidence.on and quality.may_be_off(rhythm.quality):
        evidence.total = 0
        return
    to_start = _STARTS[0] if presence.saw_ecg_lately(rhythm.presence) else _WITHOUT_ECG

    to_end, needed, lag = _ENDS
    if window.activity < own.activity - _COLLAPSE:
        to_end, needed, lag = _COLLAPSED_ENDS, _QUICK_END, _COLLAPSE_LAG
    elif window.steadiness >= _MONOMORPHIC:
        to_end, needed = _MONOMORPHIC_ENDS, _QUICK_END
    elif evidence.on:
        if window.steadiness <= _REPEATING:  # a spell that is more like a VT does not end it
            score = (window.vf + window.vt) // 2
        needed += _HELD_NEEDS * min(age(evidence.since, now), _TAKES_HOLD) // _TAKES_HOLD
    if window.vf > 0:
        own.activity = approach(own.activity, window.activity, SHORT_MEMORY if evidence.on else 0)
    cusum.add_score(evidence, score, (to_start, _STARTS[1], _STARTS[2]), (to_end, needed, lag), now)


@inline_kernel
def is_absent(episodes: OpenEpisodes) -> bool:
    return not is_open(episodes, VF)


@kernel
def _end_others(rhythm: Rhythm, own_vt: vt.Vt, time: int) -> None:
    """And forget the beats that led to them."""
    close_each(rhythm.episodes, EVERY & ~(1 << VF), ENDED, time)
    vt.forget(own_vt, rhythm.episodes, time)
    runs.forget(rhythm.runs)


@inline_kernel
def _arrest(rhythm: Rhythm, own_vt: vt.Vt, time: int) -> None:
    presence.note_arrest(rhythm.presence, time)
    _end_others(rhythm, own_vt, time)


@inline_kernel
def _hand_over(rhythm: Rhythm, own_vt: vt.Vt, window: Window, time: int) -> None:
    _end_others(rhythm, own_vt, time)
    asystole_timer.restart(rhythm.asystole_timer, time)
    vt.follow_vf(rhythm.episodes, window, time)


ON_WINDOW = table(
    VF,
    Transition(ANY, is_shown, HIGH, evidence_time, then=_arrest),
    Transition(OPEN, is_not_shown, CLOSED, evidence_time, then=_hand_over),
)
