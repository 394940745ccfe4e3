"""Time stamps on the two wrapping clocks: that of the beats, and that of the rhythm."""

from .kernel import inline_kernel
from .units import RATE

# The beat clock wraps every 5.5 minutes, so any long test proves that wrapping is harmless.
CLOCK_MASK = 0xFFFF
LONG_AGO = 30 * RATE  # samples; about as old as a time stamp is allowed to get
# The rhythm clock takes 62 days to wrap.
STAMP_MASK = (1 << 30) - 1
_OLDEST = STAMP_MASK // 2


@inline_kernel
def elapsed(earlier: int, later: int) -> int:
    return (later - earlier) & CLOCK_MASK


@inline_kernel
def aged(stamp: int, now: int) -> int:
    """Pass every time stamp through this now and then, or it would look new after a wrap."""
    return (now - min(elapsed(stamp, now), LONG_AGO)) & CLOCK_MASK


@inline_kernel
def age(stamp: int, now: int) -> int:
    return (now - stamp) & STAMP_MASK


@inline_kernel
def before(now: int, samples: int) -> int:
    return (now - samples) & STAMP_MASK


@inline_kernel
def later(one: int, other: int, now: int) -> int:
    return one if age(one, now) < age(other, now) else other


@inline_kernel
def limit_age(stamp: int, now: int) -> int:
    """Apply this now and then to a stamp that may grow old, lest the wrap make it new."""
    return later(stamp, before(now, _OLDEST), now)
