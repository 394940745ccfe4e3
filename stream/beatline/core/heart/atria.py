"""Read the atria's waves around a confirmed beat, and learn them from the beats that are fit to."""

from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.base.units import FINE_STEPS, fraction, samples
from beatline.core.lead import gaps
from beatline.core.lead.atrial import bare_p, blocked_p, flutter_waves, steps, t_wave
from beatline.core.lead.atrial.blocked_p import ALIKE, VERY_ALIKE
from beatline.core.lead.state import Lead

from . import sinus
from .state import Conduction, Heart

_SEEN = fraction(0.6)  # the usual match of P waves that stand out of the noise
_SAME_P = fraction(0.94)  # of the early beats that match so well, one in twenty is ectopic
_SHORTEST_PAUSE = samples(0.9)  # in a shorter one, the T wave lies where the P wave would
_PAUSE = 7, 5  # of the usual interval: a Wenckebach cycle's is well under two
SLOW = samples(1.1)  # a steady block with a shorter interval hides its P waves in the T waves
_STEADY_BITS = 4  # an escape rhythm keeps its time to one part in 16
# When the blocked beat was due, in sixteenths of the interval. An early P wave comes before that.
_IN_A_PAUSE, _HALFWAY = (6, 11), (7, 9)
_UNSEEN = samples(2.1)  # stands in for an interval whose end has yet to come
_LONGEST_PR = samples(0.45)
# Intervals in a row that must have one. A pause is evidence itself, and a steady rhythm is none.
_IN_A_ROW = 3


@kernel
def read_waves(lead: Lead, heart: Heart) -> None:
    """Call this after `sinus.measure`, and before the timing learns from the beat."""
    time, next_rr, work = heart.decision.beat.time, heart.decision.next_rr, lead.stretch
    is_normal, after_normal = lead.templates.is_normal > 0, heart.timing.after_normal > 0
    bare_p.take(work, lead.t_wave, lead.filters, time, heart.decision.rr, after_normal)
    bare_p.compare(lead.bare_p, work)
    heart.reports.beat.has_p = min(lead.bare_p.usual_match, lead.bare_p.match) > _SEEN
    is_same = heart.reports.beat.has_p and lead.bare_p.match > _SAME_P
    # A rate that climbs fast drives the P wave into the T wave, but has no sudden step.
    heart.reports.beat.is_sinus = is_same or sinus.is_gradual(heart.sinus, heart.timing)
    if is_normal and heart.sinus.run:
        bare_p.learn_ectopic(lead.bare_p)
    elif is_normal:
        bare_p.learn_sinus(lead.bare_p, work)

    length = steps.open_after(lead.filters, time, next_rr)
    t_wave.compare(lead.t_wave, work, lead.filters, time, length)
    if is_normal and not _is_pause(next_rr, _sinus_rr(heart)):
        t_wave.learn(lead.t_wave, work, length)


@inline_kernel
def follow_flutter(lead: Lead, heart: Heart) -> None:
    time = heart.decision.beat.time
    length = 0 if heart.is_pvc else steps.open_after(lead.filters, time, heart.decision.next_rr)
    flutter_waves.follow(lead.flutter_waves, lead.stretch, lead.filters, time, length)


@kernel
def judge_interval(own: Conduction, lead: Lead, heart: Heart) -> None:
    """Say whether the interval before the beat had a blocked P wave."""
    time, rr = heart.decision.beat.time, heart.decision.rr
    was_blocked = 0 < own.p_wave < rr - _LONGEST_PR * (not lead.blocked_p.stray_place)
    if was_blocked:  # its QRS may have been there, and lost in a gap
        was_blocked = not gaps.longest(lead.gaps, time - rr, time, lead.filters.now)
    if own.is_pause and lead.bare_p.usual_match <= _SEEN:
        was_blocked &= blocked_p.take_conducted(lead.blocked_p, lead.stretch, lead.filters, time)
    own.in_a_row = min(own.in_a_row + 1, _IN_A_ROW) * was_blocked
    heart.reports.beat.blocked = was_blocked and (own.is_pause or own.in_a_row == _IN_A_ROW)


@kernel
def search_interval(own: Conduction, lead: Lead, heart: Heart) -> None:
    """Look for one in the interval after the beat."""
    time, rr, next_rr = heart.decision.beat.time, heart.decision.rr, heart.decision.next_rr
    interval, is_seen = next_rr or max(rr, _UNSEEN), lead.bare_p.usual_match > _SEEN
    is_steady = abs(rr - heart.timing.previous_rr // FINE_STEPS) < rr >> _STEADY_BITS
    # Many pauses draw the sinus interval out. But the last one may be that of an early beat.
    own.p_wave, own.is_pause = 0, _is_pause(interval, min(_sinus_rr(heart), rr))
    alike = ALIKE if _is_pause(interval, _sinus_rr(heart)) else VERY_ALIKE
    if not is_seen and is_steady and min(rr, interval) >= SLOW:
        length, own.is_pause = steps.open_after(lead.filters, time, next_rr), False
        own.p_wave = blocked_p.find_stray(lead.blocked_p, lead.stretch, lead.filters, time, length)
    elif lead.templates.is_normal and (own.is_pause or (is_seen and interval >= SLOW)):
        if is_seen:
            blocked_p.take_sinus(lead.blocked_p, lead.stretch, lead.bare_p)
        own.p_wave = _find_conducted(lead, time, min(interval, _UNSEEN), own.is_pause > 0, alike)


@inline_kernel
def _find_conducted(lead: Lead, time: int, interval: int, is_pause: bool, alike: int) -> int:
    first = interval * (_IN_A_PAUSE[0] if is_pause else _HALFWAY[0]) >> 4
    last = interval * (_IN_A_PAUSE[1] if is_pause else _HALFWAY[1]) >> 4
    return blocked_p.find_conducted(
        lead.blocked_p, lead.stretch, lead.t_wave, lead.filters, time, (first, last), alike
    )


@inline_kernel
def _sinus_rr(heart: Heart) -> int:
    return (heart.sinus.rr >> sinus.EXTRA_BITS) // FINE_STEPS


@inline_kernel
def _is_pause(interval: int, usual: int) -> bool:
    return bool(interval >= _SHORTEST_PAUSE and interval * _PAUSE[1] > usual * _PAUSE[0] > 0)
