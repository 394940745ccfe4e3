"""The last 2.56 s of ECG as a whole, beats or no beats: how full, how fast and how periodic.

Fibrillation fills the window with waves of 3 to 8 Hz. A heart that beats leaves it mostly at rest.
"""

import numpy as np

from beatline.core.base.arithmetic import bit_length, i32, log2, shift_right, shrink
from beatline.core.base.filters import ENVELOPE_PER_MV, HISTORY, raw_at, smooth_at
from beatline.core.base.kernel import Record, Vector, inline_kernel, record
from beatline.core.base.shapes import centre
from beatline.core.base.units import OCTAVE, TICK, UNITS_PER_MV
from beatline.core.qrs.noise_level import at_tick

from . import series
from .series import CYCLE, LAGS, LENGTH, PERIOD, SPREAD

_STRIDE = HISTORY // LENGTH  # to 50 Hz; the smoothed ECG has little above half of that
_STEP_BITS = 10  # so that the high-pass stays within 16 bits
_HIGH_PASS_BITS = 3  # a corner at 1 Hz: under any flutter, and over most movement
_RAIL_BITS = 8  # a value within 1/256 of the window's range from its end is on the rail
_RAW_SAMPLES = 32
# About what the envelope would be for a wave whose mean step is one unit.
_ENVELOPE_PER_STEP = log2(ENVELOPE_PER_MV // UNITS_PER_MV)

# The stages of `measure`. Each autocorrelation takes two.
WAVE, WAVE_LAGS, SLOPES, ENVELOPE, ENVELOPE_LAGS, ENVELOPE_PERIOD, STAGES = 0, 1, 3, 4, 5, 7, 8

SCRATCH = record(
    values=(np.int16, LENGTH + LAGS + 1),
    products=(np.int32, LAGS + 1),
)

WAVEFORM = record(
    wave=SPREAD,
    slope=SPREAD,
    bend=SPREAD,
    wave_period=PERIOD,
    slope_period=PERIOD,
    envelope_period=PERIOD,
    crossings=np.int16,
    wander=np.int16,  # the logarithm of the range before the high-pass, against the wave's size
    hiss=np.int16,  # that of the unfiltered steps, against the slope's size
    upper_rail=np.int16,  # how many values are at the highest, and at the lowest
    lower_rail=np.int16,
    cycle=CYCLE,
)


@inline_kernel
def measure(waveform: Record, scratch: Record, state: Record, beat_height: int, stage: int) -> None:
    """Call this for each stage in turn. The wave's size is set against `beat_height`."""
    reference = beat_height - _ENVELOPE_PER_STEP
    if stage == WAVE:
        _describe_wave(waveform, scratch.values, state.filters, reference)
    elif stage == SLOPES:
        _find_periods(waveform, scratch.products)
        _describe_slopes(waveform, scratch.values, state.filters, reference)
    elif stage == ENVELOPE:
        _take_envelope(scratch.values, state.noise_level, state.filters.now)
    elif stage == ENVELOPE_PERIOD:
        series.find_period(waveform.envelope_period, scratch.products)
    else:
        half = stage - (WAVE_LAGS if stage < SLOPES else ENVELOPE_LAGS)
        series.correlate(scratch.values, scratch.products, half)


@inline_kernel
def _describe_wave(waveform: Record, values: Vector, filters: Record, reference: int) -> None:
    extent = _find_rails(waveform, filters)
    scale = _take_wave(values, filters)
    wave = series.describe(waveform.wave, values, scale, reference)
    waveform.wander = log2(extent) - wave
    waveform.crossings = _crossings(values)
    waveform.slope.size = scale  # for `_describe_slopes` to go on from


@inline_kernel
def _find_periods(waveform: Record, products: Vector) -> None:
    series.find_period(waveform.wave_period, products)
    series.find_cycle(waveform.cycle, products)
    series.of_steps(products)
    series.find_period(waveform.slope_period, products)


@inline_kernel
def _describe_slopes(waveform: Record, values: Vector, filters: Record, reference: int) -> None:
    scale = waveform.slope.size
    scale += series.differentiate(values)
    slope = series.describe(waveform.slope, values, scale, waveform.wave.size + reference)
    scale += series.differentiate(values)
    series.describe(waveform.bend, values, scale, slope)
    waveform.hiss = raw_steps(filters) - slope


@inline_kernel
def _take_envelope(values: Vector, noise_level: Record, now: int) -> None:
    """A QRS that marches on through noise shows best in the envelope."""
    for i in range(LENGTH):
        values[i] = at_tick(noise_level, now, (LENGTH - 1 - i) * _STRIDE // TICK)
    centre(values, LENGTH)
    series.rescale(values)


@inline_kernel
def _value(filters: Record, index: int) -> int:
    return smooth_at(filters, (LENGTH - 1 - index) * _STRIDE)


@inline_kernel
def _find_rails(waveform: Record, filters: Record) -> int:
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
def _take_wave(values: Vector, filters: Record) -> int:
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
def raw_steps(filters: Record) -> int:
    """Mains hum and muscle noise, which the smoothing hides."""
    total = 0
    for i in range(_RAW_SAMPLES):
        total += abs(raw_at(filters, i) - raw_at(filters, i + 1))
    return log2(total) - log2(_RAW_SAMPLES)
