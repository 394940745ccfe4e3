"""The noise floor: the mean logarithm of the envelope around a time."""

import numpy as np

from .arithmetic import log2
from .filters import ENVELOPE_DELAY, ENVELOPE_PER_MV, in_gap
from .kernel import Record, inline_kernel, record
from .units import TICK, elapsed

_TICKS = 128  # of history, 5 s
_SUM_MASK = 0x7FFF  # sums wrap; no span that is asked for adds up to this
_QUIET = round(0.009 * ENVELOPE_PER_MV)  # a quieter signal makes no wave more convincing

BACKGROUND = record(
    sums=(np.int16, _TICKS),  # running totals, so that any mean costs one subtraction
    latest=np.int16,
    filled=np.int16,
)


@inline_kernel
def note(background: Record, filters: Record) -> None:
    """Call this on every tick."""
    tick = filters.now // TICK
    if not in_gap(filters):
        background.latest = log2(max(filters.envelope, _QUIET))
    total = background.sums[(tick - 1) & (_TICKS - 1)] + background.latest
    background.sums[tick & (_TICKS - 1)] = total & _SUM_MASK
    background.filled = min(background.filled + 1, _TICKS - 1)


@inline_kernel
def around(background: Record, now: int, time: int, reach: int) -> int:
    """The mean from `reach` ticks before `time` to as many after it, or to now."""
    age = max(elapsed(time, now) - ENVELOPE_DELAY, 0) // TICK
    newest = max(age - reach, 0)
    oldest = max(min(age + reach + 1, background.filled), newest + 1)
    tick = now // TICK
    total = background.sums[(tick - newest) & (_TICKS - 1)]
    total -= background.sums[(tick - oldest) & (_TICKS - 1)]
    return int((total & _SUM_MASK) // (oldest - newest))


@inline_kernel
def at_tick(background: Record, now: int, ticks_ago: int) -> int:
    tick = now // TICK - ticks_ago
    step = background.sums[tick & (_TICKS - 1)] - background.sums[(tick - 1) & (_TICKS - 1)]
    return int(step & _SUM_MASK)
