"""Times in the monitor. Its clock takes 62 days to wrap, so old times go through `kept`."""

from .kernel import inline_kernel

STAMP_MASK = (1 << 30) - 1
_OLDEST = STAMP_MASK // 2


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
def kept(stamp: int, now: int) -> int:
    """Apply this now and then to a stamp that may grow old, lest the wrap make it new."""
    return later(stamp, before(now, _OLDEST), now)
