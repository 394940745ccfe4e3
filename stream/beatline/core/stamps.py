"""Times in the monitor. Its clock takes 62 days to wrap, and nothing looks that far back."""

from .kernel import inline_kernel

STAMP_MASK = (1 << 30) - 1


@inline_kernel
def age(stamp: int, now: int) -> int:
    return (now - stamp) & STAMP_MASK


@inline_kernel
def before(now: int, samples: int) -> int:
    return (now - samples) & STAMP_MASK


@inline_kernel
def later(one: int, other: int, now: int) -> int:
    return one if age(one, now) < age(other, now) else other
