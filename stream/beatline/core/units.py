"""The core's units of time and size, and conversions into them."""

import math

from .kernel import inline_kernel

RATE = 200  # Hz; the best of the rates that Cho and Kwon tried
UNITS_PER_MV = 1000
MISSING = -(2**31)  # the input that stands for a lost sample

# Sizes and ratios are kept as logarithms, so that the gain cancels by subtraction.
OCTAVE = 16  # steps in a factor of two
UNITY = 1024  # a correlation or a share of 1.0

# The clock wraps every 5.5 minutes, so any long test proves that wrapping is harmless.
# A stage must forget a time stamp before it is that old.
CLOCK_MASK = 0xFFFF


def samples(seconds: float) -> int:
    return round(seconds * RATE)


def log_ratio(ratio: float) -> int:
    return round(math.log2(ratio) * OCTAVE)


def fraction(value: float) -> int:
    return round(value * UNITY)


@inline_kernel
def elapsed(earlier: int, later: int) -> int:
    return (later - earlier) & CLOCK_MASK
