"""Ventricular tachycardia: from a run of fast ventricular beats, or from the windows' scores.

The windows show one whose beats run together, or that was there from the start.
"""

from beatline.core.base import cusum
from beatline.core.base.clocks import age, later
from beatline.core.base.cusum import margins
from beatline.core.base.kernel import Int16, Int32, Struct, inline_kernel, kernel
from beatline.core.base.units import CONFIRMING_HOPS, samples
from beatline.core.features.windows import Window
from beatline.core.rhythm import asystole_timer, presence, quality, runs
from beatline.core.rhythm.open_episodes import OpenEpisodes, evidence_time, is_open, is_shown
from beatline.core.rhythm.runs import Runs
from beatline.core.rhythm.state import Rhythm, have_beats_stopped, is_sure
from beatline.core.schema import CLOSED, HIGH, MEDIUM, VT

from .table import AT_MEDIUM, GRACE, OPEN, SHUT, SLACK, Transition, beats_ago, table

# (The score to pass, the evidence needed, the score's lag), chosen on the tuning records.
_STARTS = margins(0.1), margins(4), samples(2.0)
_ENDS = margins(-0.4), margins(1.5), samples(2.2)
_PLAIN_NEEDS = margins(2)  # if the wave is steady, or there are no beats to speak against it
_SUSPECTED = margins(-0.45)
_SUSPECTED_V = 2  # beats in such a run that must be V; one among Qs is a PVC in a poor lead
_SUSPECTED_OTHERS = 1  # beats in such a run that may be labelled normal

_LONG_RUN = 4  # beats that make a VT even after a noisy window, as two of one shape do
_IN_NOISE = 8  # and in a noisy stretch, of one shape, which noise does not keep to


class Vt(Struct):
    suspected: Int32  # hops for which beats may yet come from a window that looked like VT
    cycle: Int16  # samples, while the waveform shows a steady VT


@inline_kernel
def can_be_weighed(rhythm: Rhythm) -> bool:
    """A lead that is coming off goes flat too, and must not be told as the end of an arrest."""
    return not (is_open(rhythm.episodes, VT) and quality.may_be_off(rhythm.quality))


@inline_kernel
def weigh(own: Vt, rhythm: Rhythm, window: Window) -> None:
    evidence, now = rhythm.episodes.evidence[VT], rhythm.episodes.now
    is_plain = asystole_timer.has_lapsed(rhythm.asystole_timer) or window.cycle > 0
    starts = _STARTS[0], _PLAIN_NEEDS if is_plain else _STARTS[1], _STARTS[2]
    cusum.add_score(evidence, window.vt, starts, _ENDS, now)
    own.cycle = window.cycle * evidence.on
    own.suspected = CONFIRMING_HOPS if window.vt > _SUSPECTED else max(own.suspected - 1, 0)
    if evidence.on:
        presence.note_arrest(rhythm.presence, evidence.since)


@inline_kernel
def forget(own: Vt, episodes: OpenEpisodes, time: int) -> None:
    cusum.force(episodes.evidence[VT], False, time)
    own.cycle = 0


@inline_kernel
def follow_vf(episodes: OpenEpisodes, window: Window, time: int) -> None:
    """A VF that ends in a steady wave has become a VT, which needs no evidence of its own."""
    cusum.force(episodes.evidence[VT], window.cycle > 0 and window.vt > _ENDS[0], time)


@inline_kernel
def _has_faded(rhythm: Rhythm) -> bool:
    if is_shown(rhythm.episodes, VT):
        return False
    return have_beats_stopped(rhythm) or rhythm.runs.since_v >= GRACE


@kernel
def _is_racing(rhythm: Rhythm) -> bool:
    beats = rhythm.limits.vt_beats
    return rhythm.runs.v_run >= beats and runs.faster(rhythm.runs, beats - 1, rhythm.limits.vt)


@inline_kernel
def _is_sustained(rhythm: Rhythm) -> bool:
    lasted = age(rhythm.episodes.changed[VT], rhythm.runs.times[0])
    return _is_racing(rhythm) and lasted >= rhythm.limits.sustained_vt


@inline_kernel
def _is_clear_run(rhythm: Rhythm) -> bool:
    convincing = rhythm.runs.v_repeats > 0 or rhythm.runs.v_run >= _LONG_RUN
    return _is_racing(rhythm) and (is_sure(rhythm) or (convincing and not rhythm.quality.noisy.on))


@inline_kernel
def _is_run_in_noise(rhythm: Rhythm) -> bool:
    return _is_racing(rhythm) and rhythm.runs.v_repeats >= _IN_NOISE


@kernel
def _is_suspected(own: Vt, rhythm: Rhythm) -> bool:
    """Where wide beats run together, some are missed or mislabelled, but the waveform shows it."""
    # The end of a short, fast run looks like noise for a window, so mere doubt does not count here.
    if not own.suspected or rhythm.quality.noisy.on:
        return False
    recent, beats = rhythm.runs, rhythm.limits.vt_beats
    odd = recent.ventricular | recent.unreadable
    enough = runs.among(odd, beats + _SUSPECTED_OTHERS) >= beats
    enough &= runs.among(recent.ventricular, beats + _SUSPECTED_OTHERS) >= _SUSPECTED_V
    return bool(odd & 1 and enough and runs.faster(recent, beats - 1, 3 * rhythm.limits.vt // 2))


@inline_kernel
def _has_stopped(own: Vt, rhythm: Rhythm) -> bool:
    if is_shown(rhythm.episodes, VT) or _is_racing(rhythm) or _is_suspected(own, rhythm):
        return False
    limits, grace = rhythm.limits, GRACE if rhythm.episodes.priorities[VT] == HIGH else 1
    slow = limits.vt + limits.vt // SLACK
    slowed = runs.slower(rhythm.runs, limits.vt_beats - 1 + grace, slow, rhythm.runs.doubled)
    return rhythm.runs.since_v >= grace or slowed


@inline_kernel
def _first_needed(rhythm: Rhythm) -> int:
    return rhythm.runs.times[rhythm.limits.vt_beats - 1]


@inline_kernel
def _run_start(recent: Runs) -> int:
    return recent.times[min(recent.v_run, recent.count) - 1]


@inline_kernel
def _now(episodes: OpenEpisodes) -> int:
    return episodes.now


@inline_kernel
def _last_sign(rhythm: Rhythm) -> int:
    return later(rhythm.runs.v_last, evidence_time(rhythm.episodes, VT), rhythm.episodes.now)


ON_BEAT = table(
    VT,
    Transition(AT_MEDIUM, _is_sustained, HIGH, beats_ago(0)),
    Transition(OPEN, _has_stopped, CLOSED, _last_sign),
    Transition(SHUT, _is_clear_run, MEDIUM, _first_needed),
    Transition(SHUT, _is_run_in_noise, MEDIUM, _run_start),
    Transition(SHUT, _is_suspected, MEDIUM, _first_needed),
)
ON_WINDOW = table(
    VT,
    Transition(AT_MEDIUM, is_shown, HIGH, _now),
    Transition(OPEN, _has_faded, CLOSED, _last_sign),
    Transition(SHUT, is_shown, HIGH, evidence_time),
)
