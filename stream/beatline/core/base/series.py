"""Statistics of a short series of small integers, none of which depends on its size or its sign."""

from .arithmetic import bit_length, clamp, i32, log2, shift_right, shrink, square_root
from .kernel import Int16, Struct, Vector, inline_kernel, kernel
from .shapes import dot
from .units import OCTAVE, UNITY, fraction

LENGTH = 128
LAGS = 57  # at 50 Hz, the longest is a beat at 54 a minute
_BITS = 11  # so that LENGTH squares add up within 32 bits
_QUARTER = LENGTH // 4
_PARTS = 2  # of an autocorrelation, so that a device can pause between them
_LAGS_IN_A_PART = (LAGS + 1) // _PARTS

# Lags at 50 Hz: half a cycle and a whole one of a rhythm of 2 to 10 Hz.
_HALF_CYCLES = 2, 13
_CYCLES = 5, 23
_LONGEST_CYCLE = 31  # just under 100 a minute
_NEARLY = fraction(0.12)  # of correlation; a cycle repeats at its multiples too, and may do better


# Logarithms are in steps of 1/OCTAVE, and shares in steps of 1/UNITY.
class Spread(Struct):
    size: Int16  # the logarithm of the mean size, against that of the series before it
    fullness: Int16  # the mean size over the root mean square: 0.9 for a sine, less for spikes
    crest: Int16  # the logarithm of the largest size over the mean
    rest: Int16  # the number of values under half the mean size
    skew: Int16  # the share by which one side of zero has more energy
    unevenness: Int16  # the logarithm of the largest quarter over the smallest


class Period(Struct):
    trough: Int16  # the lowest correlation at half a cycle, and the logarithm of its lag
    trough_lag: Int16
    peak: Int16  # the highest at a whole cycle
    peak_lag: Int16
    slow_peak: Int16  # the highest at the pace of an ordinary heart


class Cycle(Struct):
    length: Int16  # in quarters of a lag, which are samples
    regularity: Int16  # the correlation at that length: 1 for a wave that repeats exactly


@kernel
def rescale(values: Vector) -> int:
    """Fill the range that the other functions allow. Give the logarithm of what was divided out."""
    bits = i32(0)
    for i in range(LENGTH):
        bits = i32(bits | abs(i32(values[i])))
    excess = bit_length(bits) - _BITS
    down, up = max(excess, 0), 1 << max(-excess, 0)
    for i in range(LENGTH):
        values[i] = i32(shrink(values[i], down) * i32(up))
    return excess * OCTAVE


@kernel
def differentiate(values: Vector) -> int:
    """Replace the values by their steps, and rescale."""
    for i in range(LENGTH - 1):
        values[i] = values[i + 1] - values[i]
    values[LENGTH - 1] = 0
    return rescale(values)


@kernel
def describe(spread: Spread, values: Vector, scale: int, size_before: int) -> int:
    """`scale` is the logarithm of what was divided out. Give that of the true mean size."""
    total = loudest = 1
    quietest = _QUARTER << _BITS
    for quarter in range(4):
        part = i32(1)
        for i in range(_QUARTER):
            part = i32(part + abs(i32(values[quarter * _QUARTER + i])))
        total, loudest, quietest = total + part, max(loudest, part), min(quietest, part)
    low = i32(total // (2 * LENGTH))
    largest = energy = lopsided = rest = i32(0)
    for i in range(LENGTH):
        value = i32(values[i])
        size = i32(abs(value))
        largest = max(largest, size)
        energy = i32(energy + size * size)
        lopsided = i32(lopsided + value * size)
        rest = i32(rest + (size < low))
    mean_size = log2(total) - log2(LENGTH) + scale
    spread.size = mean_size - size_before
    spread.fullness = min(total * (UNITY // LENGTH) // square_root(energy // LENGTH), UNITY)
    spread.crest = log2(largest * LENGTH) - log2(total)
    spread.rest = rest
    spread.skew = abs(lopsided) // (energy // UNITY + 1)
    spread.unevenness = log2(loudest) - log2(quietest)
    return mean_size


@kernel
def recurring_crest(values: Vector) -> int:
    """As `Spread.crest`, but one that three of the quarters reach, as a QRS does in any noise."""
    total, lowest, second = 1, 1 << _BITS, 1 << _BITS
    for quarter in range(4):
        top = part = i32(0)
        for i in range(_QUARTER):
            size = i32(abs(i32(values[quarter * _QUARTER + i])))
            top, part = max(top, size), i32(part + size)
        total, second, lowest = total + part, min(second, max(lowest, top)), min(lowest, top)
    return log2(second * LENGTH) - log2(total)


@inline_kernel
def count_parts() -> int:
    return _PARTS


@kernel
def correlate(values: Vector, products: Vector, part: int) -> None:
    """The sums of products at a part of the lags. LAGS + 1 zeros must follow the values."""
    for lag in range(part * _LAGS_IN_A_PART, (part + 1) * _LAGS_IN_A_PART):
        products[lag] = shift_right(dot(values, values, lag, LENGTH), 2)  # room for `of_steps`


@kernel
def of_steps(products: Vector) -> None:
    """Turn a series' products into those of its steps, at a fraction of the cost."""
    before = products[1]
    for lag in range(LAGS):
        here = products[lag]
        products[lag] = 2 * here - before - products[lag + 1]
        before = here


@kernel
def find_period(period: Period, products: Vector) -> None:
    trough, peak, slow_peak = _HALF_CYCLES[0], _CYCLES[0], _CYCLES[1]
    for lag in range(_HALF_CYCLES[0], _HALF_CYCLES[1]):
        trough = lag if products[lag] < products[trough] else trough
    for lag in range(_CYCLES[0], _CYCLES[1]):
        peak = lag if products[lag] > products[peak] else peak
    for lag in range(_CYCLES[1], LAGS):
        slow_peak = lag if products[lag] > products[slow_peak] else slow_peak
    unit = max(products[0], 0) // UNITY + 1
    period.trough = products[trough] // unit
    period.trough_lag = log2(trough)
    period.peak = products[peak] // unit
    period.peak_lag = log2(peak)
    period.slow_peak = products[slow_peak] // unit


@kernel
def find_cycle(cycle: Cycle, products: Vector) -> None:
    """The shortest lag at which the wave repeats about as well as at any."""
    cycle.length, cycle.regularity, best = 4 * _CYCLES[0], 0, 0
    for lag in range(_LONGEST_CYCLE, _CYCLES[0] - 1, -1):
        if products[lag - 1] < products[lag] >= products[lag + 1]:
            shorter, here = _correlation(products, lag - 1), _correlation(products, lag)
            longer = _correlation(products, lag + 1)
            # The top of a parabola through the three.
            eighths = 4 * (longer - shorter) // max(2 * here - shorter - longer, 1)
            quarters = clamp((eighths + 1) // 2, -2, 2)
            top = min(here + (longer - shorter) * quarters // 16, UNITY)
            best = max(best, top)
            if top > 0 and top >= best - _NEARLY:
                cycle.length, cycle.regularity = 4 * lag + quarters, top


@inline_kernel
def _correlation(products: Vector, lag: int) -> int:
    """It makes up for the values that have no partner at this lag."""
    return int(products[lag] // (max(products[0], 0) // UNITY + 1) * LENGTH // (LENGTH - lag))
