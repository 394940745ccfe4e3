"""A pause: one long interval. It is told once it is over."""

from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.rhythm import runs
from beatline.core.rhythm.open_episodes import is_open, is_shown
from beatline.core.rhythm.state import Rhythm, saw_all
from beatline.core.schema import ASYSTOLE, BRADY, CLOSED, MEDIUM, PAUSE, VT

from .table import OPEN, SHUT, Transition, always, beats_ago, table


@kernel
def is_beatless(rhythm: Rhythm) -> bool:
    """Whether the last interval is over either limit, and is the heart's own."""
    recent, rr = rhythm.runs, runs.span(rhythm.runs, 1)
    if rr <= min(rhythm.limits.pause, rhythm.limits.asystole - 1) or runs.among(recent.doubtful, 1):
        return False
    # Not the usual interval of a bradycardia that has been reported,
    just_slow = 2 * rr < 3 * (runs.span(recent, 2) - rr) and is_open(rhythm.episodes, BRADY)
    is_first = recent.count < 3  # nor the knock of putting the device on,
    if rr < rhythm.limits.asystole and (just_slow or is_first):
        return False
    return saw_all(rhythm, 1) and not is_shown(rhythm.episodes, VT)  # nor beats missed in a VT


@inline_kernel
def is_too_long(rhythm: Rhythm) -> bool:
    """Whether it is an asystole."""
    return runs.span(rhythm.runs, 1) >= rhythm.limits.asystole and not rhythm.asystole_timer.lost


@inline_kernel
def _is_pause(rhythm: Rhythm) -> bool:
    return is_beatless(rhythm) and not (is_too_long(rhythm) or is_open(rhythm.episodes, ASYSTOLE))


ON_BEAT = table(
    PAUSE,
    Transition(SHUT, _is_pause, MEDIUM, beats_ago(1)),
    Transition(OPEN, always, CLOSED, beats_ago(0)),
)
