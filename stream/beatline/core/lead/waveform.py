"""The last 2.56 s of ECG as a whole, beats or no beats: how full, how fast and how periodic.

Fibrillation fills the window with waves of 3 to 8 Hz. A heart that beats leaves it mostly at rest.
"""

from beatline.core.base import series
from beatline.core.base.arithmetic import (
    approach,
    bit_length,
    contrast,
    i32,
    log2,
    shift_right,
    shrink,
)
from beatline.core.base.filters import ENVELOPE_PER_MV, HISTORY, Filters, in_gap, raw_at, smooth_at
from beatline.core.base.kernel import Array, Int16, Int32, Struct, Vector, array, inline_kernel
from beatline.core.base.series import LAGS, LENGTH, Cycle, Period, Spread
from beatline.core.base.shapes import centre
from beatline.core.base.units import BRIEF_MEMORY, HOP, MEAN_STEPS, OCTAVE, TICK, UNITS_PER_MV

from .noise_level import NoiseLevel, at_tick
from .normal_beat import NormalSize, beat_height

_STRIDE = HISTORY // LENGTH  # to 50 Hz; the smoothed ECG has little above half of that
_STEP_BITS = 10  # so that the high-pass stays within 16 bits
_HIGH_PASS_BITS = 3  # a corner at 1 Hz: under any flutter, and over most movement
_RAIL_BITS = 8  # a value within 1/256 of the window's range from its end is on the rail
_RAW_SAMPLES = 32
_LARGEST_CHANGE = 48  # of contrast, 20%
# About what the envelope would be for a wave whose mean step is one unit.
_ENVELOPE_PER_STEP = log2(ENVELOPE_PER_MV // UNITS_PER_MV)

HOPS = HISTORY // HOP  # in a window
_CONSTANT = round(0.001 * ENVELOPE_PER_MV)  # quieter than any electrode, yet over rounding errors


class Hops(Struct):
    """What is added up over the present hop."""

    lost: Int32  # samples
    constant: Int32
    baseline: Int32  # the sum over its ticks
    last_baseline: Int32
    tops: Array[Int32] = array(HOPS)  # the highest envelope in each hop, newest first
    count: Int32  # so far, until they fill a window
    blind: Int32  # in a row that showed nothing of the heart


class Scratch(Struct):
    values: Array[Int16] = array(LENGTH + LAGS + 1)
    products: Array[Int32] = array(LAGS + 1)


class Waveform(Struct):
    wave: Spread
    slope: Spread
    bend: Spread
    wave_period: Period
    slope_period: Period
    envelope_period: Period
    crossings: Int16
    wander: Int16  # the logarithm of the range before the high-pass, against the wave's size
    hiss: Int16  # that of the unfiltered steps, against the slope's size
    upper_rail: Int16  # how many values are at the highest, and at the lowest
    lower_rail: Int16
    cycle: Cycle
    sharp_spikes: Int16  # the recurring crest of the bend
    wavering: Int16  # how much the cycle has changed from one window to the next, of late


@inline_kernel
def note(hops: Hops, filters: Filters) -> None:
    """Call this on every tick."""
    hops.tops[0] = max(hops.tops[0], filters.envelope)
    hops.baseline += smooth_at(filters, 0)
    if filters.envelope <= _CONSTANT or in_gap(filters):
        hops.lost += TICK * in_gap(filters)
        hops.constant += TICK * (not in_gap(filters))


@inline_kernel
def start_hop(hops: Hops) -> None:
    for i in range(HOPS - 1, 0, -1):
        hops.tops[i] = hops.tops[i - 1]
    hops.tops[0] = hops.lost = hops.constant = hops.baseline = 0


@inline_kernel
def correlate(scratch: Scratch, index: int) -> None:
    """One part of the autocorrelation of what was last taken."""
    series.correlate(scratch.values, scratch.products, index)


@inline_kernel
def find_envelope_period(waveform: Waveform, scratch: Scratch) -> None:
    series.find_period(waveform.envelope_period, scratch.products)


@inline_kernel
def _reference(normal: NormalSize) -> int:
    """What the wave's size is set against."""
    return beat_height(normal) - _ENVELOPE_PER_STEP


@inline_kernel
def describe_wave(
    waveform: Waveform, scratch: Scratch, filters: Filters, normal: NormalSize
) -> None:
    values = scratch.values
    extent = _find_rails(waveform, filters)
    scale = _take_wave(values, filters)
    wave = series.describe(waveform.wave, values, scale, _reference(normal))
    waveform.wander = log2(extent) - wave
    waveform.crossings = _crossings(values)
    waveform.slope.size = scale  # for `describe_slopes` to go on from


@inline_kernel
def find_periods(waveform: Waveform, scratch: Scratch) -> None:
    products = scratch.products
    series.find_period(waveform.wave_period, products)
    before = waveform.cycle.length
    series.find_cycle(waveform.cycle, products)
    change = min(abs(contrast(waveform.cycle.length, before)), _LARGEST_CHANGE)
    waveform.wavering = approach(waveform.wavering, change * MEAN_STEPS, BRIEF_MEMORY)
    series.of_steps(products)
    series.find_period(waveform.slope_period, products)


@inline_kernel
def describe_slopes(
    waveform: Waveform, scratch: Scratch, filters: Filters, normal: NormalSize
) -> None:
    values, scale = scratch.values, waveform.slope.size
    scale += series.differentiate(values)
    slope = series.describe(waveform.slope, values, scale, waveform.wave.size + _reference(normal))
    scale += series.differentiate(values)
    series.describe(waveform.bend, values, scale, slope)
    waveform.sharp_spikes = series.recurring_crest(values)
    waveform.hiss = raw_steps(filters) - slope


@inline_kernel
def take_envelope(scratch: Scratch, noise_level: NoiseLevel, filters: Filters) -> None:
    """A QRS that marches on through noise shows best in the envelope."""
    values, now = scratch.values, filters.now
    for i in range(LENGTH):
        values[i] = at_tick(noise_level, now, (LENGTH - 1 - i) * _STRIDE // TICK)
    centre(values, LENGTH)
    series.rescale(values)


@inline_kernel
def _value(filters: Filters, index: int) -> int:
    return smooth_at(filters, (LENGTH - 1 - index) * _STRIDE)


@inline_kernel
def _find_rails(waveform: Waveform, filters: Filters) -> int:
    low = high = _value(filters, 0)
    for i in range(LENGTH):
        low, high = min(low, _value(filters, i)), max(high, _value(filters, i))
    margin = (high - low) >> _RAIL_BITS
    upper = lower = 0
    for i in range(LENGTH):
        upper += _value(filters, i) >= high - margin
        lower += _value(filters, i) <= low + margin
    waveform.upper_rail, waveform.lower_rail = upper, lower
    return high - low


@inline_kernel
def _take_wave(values: Vector, filters: Filters) -> int:
    """Take away the trend and the slow waves. Give the logarithm of what was divided out."""
    bits = 0
    for i in range(1, LENGTH):
        bits |= abs(_value(filters, i) - _value(filters, i - 1))
    excess = bit_length(bits) - _STEP_BITS
    down, up = max(excess, 0), 1 << max(-excess, 0)
    values[0] = 0
    for i in range(1, LENGTH):
        values[i] = shrink(_value(filters, i) - _value(filters, i - 1), down) * up
    centre(values, LENGTH)
    level = 0
    for i in range(LENGTH):
        level += values[i] - shrink(level, _HIGH_PASS_BITS)
        values[i] = level
    return excess * OCTAVE + series.rescale(values)


@inline_kernel
def _crossings(values: Vector) -> int:
    count = i32(0)
    for i in range(LENGTH - 1):
        # In 64 bits, LLVM 22 for x86 loses the sign of this product when it makes vectors.
        product = i32(i32(values[i]) * i32(values[i + 1]))
        count = i32(count - shift_right(product, 31))
    return count


@inline_kernel
def raw_steps(filters: Filters) -> int:
    """Mains hum and muscle noise, which the smoothing hides."""
    total = 0
    for i in range(_RAW_SAMPLES):
        total += abs(raw_at(filters, i) - raw_at(filters, i + 1))
    return log2(total) - log2(_RAW_SAMPLES)
