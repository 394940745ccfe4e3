"""Tachycardia: the last intervals are faster than the limit, whatever the beats are."""

from beatline.core.base.kernel import inline_kernel
from beatline.core.rhythm import runs
from beatline.core.rhythm.state import Rhythm, is_sure
from beatline.core.schema import CLOSED, HIGH, MEDIUM, TACHY

from .table import AT_MEDIUM, LAPSE, OPEN, SHUT, SLACK, Transition, beats_ago, table

_STARTS, _ENDS = 8, 15  # intervals
_EXTREME = 5  # intervals under the limit by one part in so many are: 175 a minute by default


@inline_kernel
def _is_fast(rhythm: Rhythm) -> bool:
    return is_sure(rhythm) and runs.faster(rhythm.runs, _STARTS, rhythm.limits.tachy)


@inline_kernel
def _is_extreme(rhythm: Rhythm) -> bool:
    limit = rhythm.limits.tachy
    return is_sure(rhythm) and runs.faster(rhythm.runs, _STARTS, limit - limit // _EXTREME)


@inline_kernel
def _has_slowed(rhythm: Rhythm) -> bool:
    """Soon after the start, the longer span still holds the slow beats from before it."""
    recent, slow = rhythm.runs, rhythm.limits.tachy + rhythm.limits.tachy // SLACK
    is_slow_now = runs.slower(recent, _STARTS, slow, recent.doubtful)
    return is_slow_now and runs.slower(recent, _ENDS, slow, recent.doubled)


ON_BEAT = table(
    TACHY,
    Transition(OPEN, _has_slowed, CLOSED, beats_ago(_STARTS // 2)),
    Transition(SHUT | AT_MEDIUM, _is_extreme, HIGH, beats_ago(_STARTS)),
    Transition(SHUT, _is_fast, MEDIUM, beats_ago(_STARTS)),
)
ON_WINDOW = table(TACHY, LAPSE)
