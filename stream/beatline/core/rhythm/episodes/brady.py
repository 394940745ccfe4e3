"""Bradycardia: the last intervals are slower than the limit."""

from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.rhythm import runs
from beatline.core.rhythm.state import Rhythm, saw_all
from beatline.core.schema import BRADY, CLOSED, HIGH, MEDIUM

from .table import AT_MEDIUM, OPEN, SHUT, SLACK, Transition, beats_ago, table

_STARTS, _ENDS = 2, 4  # intervals
_NEARLY_SLOW = 4, 5  # each of the first must be this share of the limit, so one pause will not do
_EXTREME = 3  # intervals past the limit by one part in so many are: 30 a minute by default


@kernel
def _is_slow(rhythm: Rhythm) -> bool:
    recent, limit = rhythm.runs, rhythm.limits.brady
    if not runs.slower(recent, _STARTS, limit, 0) or runs.among(recent.doubled, _STARTS):
        return False
    nearly_slow = limit * _NEARLY_SLOW[0] // _NEARLY_SLOW[1]
    if runs.among(recent.doubtful, _STARTS):  # one hidden beat must not make it
        nearly_slow = limit
    return runs.longer(recent, _STARTS, nearly_slow) == _STARTS and saw_all(rhythm, _STARTS)


@inline_kernel
def _is_extreme(rhythm: Rhythm) -> bool:
    extreme = rhythm.limits.brady + rhythm.limits.brady // _EXTREME
    return _is_slow(rhythm) and runs.longer(rhythm.runs, _STARTS, extreme) == _STARTS


@inline_kernel
def _has_recovered(rhythm: Rhythm) -> bool:
    recent, limit = rhythm.runs, rhythm.limits.brady
    is_slow = runs.slower(recent, _STARTS, limit, recent.doubled)
    return not is_slow and runs.faster(recent, _ENDS, limit - limit // SLACK)


ON_BEAT = table(
    BRADY,
    Transition(OPEN, _has_recovered, CLOSED, beats_ago(_ENDS // 2)),
    Transition(SHUT | AT_MEDIUM, _is_extreme, HIGH, beats_ago(_STARTS)),
    Transition(SHUT, _is_slow, MEDIUM, beats_ago(_STARTS)),
)
