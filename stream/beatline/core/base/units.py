"""The core's units of time and size, and conversions into them."""

RATE = 200  # Hz; the best of the rates that Cho and Kwon tried
UNITS_PER_MV = 1000
MISSING = -(2**31)  # the input that stands for a lost sample
LEAD_OFF = MISSING + 1  # and for one that the device withheld because a lead is off
PULSE_MARK = 1 << 30  # set in an input that follows a pacing pulse; its value is in the bits below
NO_LEVEL = -(2**15)  # stands for an ST level that is unknown

# Sizes and ratios are kept as logarithms, so that the gain cancels by subtraction.
OCTAVE = 16  # steps in a factor of two
CONTRAST = 256  # steps in a factor of e, for RR intervals, which need finer ones
UNITY = 1024  # a correlation or a share of 1.0

TICK = 8  # samples between rounds of the work that need not be done on each
SLOW_TICK = 8 * TICK  # and between rounds of the slowest work
HOP = 16 * TICK  # and from one window to the next
CONFIRMING_HOPS = 3  # after a window, until all of its beats have been confirmed
FINE_STEPS = 8  # parts of a sample that an R peak is placed to
FINE_RATE = RATE * FINE_STEPS
LONGEST_WAIT = 2 * RATE  # samples from an R peak to its report as a beat
# For running means: the bits that make one follow about 4, 8, 16 or 32 values.
BRIEF_MEMORY, SHORT_MEMORY, MEDIUM_MEMORY, LONG_MEMORY = range(2, 6)
MEAN_STEPS = 16  # a mean is kept this much finer than what it follows, so that it moves smoothly
MOST_COUNTED = 255  # a count stops here, so that it cannot overflow


def samples(seconds: float) -> int:
    return round(seconds * RATE)


def octaves(count: float) -> int:
    return round(count * OCTAVE)


def fraction(value: float) -> int:
    return round(value * UNITY)
