"""The autocorrelation of the ECG between the QRS complexes. Flutter waves march through them.

It is of one unbroken series, with zeros for each QRS, as a 2:1 flutter has only one wave in an
interval. Each interval is brought to one size and clipped, lest T waves and noise rule it.
"""

from beatline.core.base.arithmetic import approach, bit_length, i32, log2, memory_bits, shrink
from beatline.core.base.clocks import CLOCK_MASK, elapsed
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, kernel
from beatline.core.base.shapes import centre
from beatline.core.base.units import MEDIUM_MEMORY, UNITY, samples

from . import steps, t_wave
from .steps import Stretch

SPACING = 2 * steps.SPACING  # samples: 50 Hz
LAGS = 32  # two cycles of a slow flutter. It is also the values in a block
_USUAL, _CLIPPED = 32, 96  # the mean size of a value, and the most
_LONGEST_QRS = samples(0.2)  # of zeros; after a longer break the series has lost its phase anyway
_FEWEST = 3  # values of an interval
_GAIN_BITS = 12


class FlutterWaves(Struct):
    values: Array[Int16] = array(2 * LAGS)  # the last block, and then the one that is filling
    products: Array[Int32] = array(LAGS)  # their running means, by lag
    filled: Int16
    blocks: Int16
    time: Int32  # of the next value
    size: Int16  # the logarithm of the last interval's mean step
    still: Int16  # and the share of it that was near the baseline, which a flutter never rests on


@kernel
def follow(waves: FlutterWaves, work: Stretch, filters: Filters, time: int, length: int) -> None:
    """Take the `length` samples after an R peak. Give 0 for a beat whose T wave would drown all."""
    zeros = (min(elapsed(waves.time, time + t_wave.START), _LONGEST_QRS) + SPACING - 1) // SPACING
    first = waves.time + SPACING * zeros if zeros < _LONGEST_QRS // SPACING else time + t_wave.START
    count = steps.fitting(elapsed(time, first), length, steps.MOST)
    steps.take(work.steps, filters, first, count)
    count = (count + 1) >> 1
    for i in range(count):
        work.steps[i] = work.steps[2 * i]
    gain = excess = 0
    if count >= _FEWEST:
        centre(work.steps, count)
        mean = steps.size(work.steps, 0, count) // count
        excess = max(bit_length(mean) - _GAIN_BITS // 2, 0)
        gain, waves.size = (_USUAL << _GAIN_BITS) // max(mean >> excess, 1), log2(mean)
    still = i32(0)
    for i in range(count):
        value = shrink(i32(shrink(work.steps[i], excess) * i32(gain)), _GAIN_BITS)
        work.steps[i] = min(max(value, i32(-_CLIPPED)), i32(_CLIPPED))
        still = i32(still + (abs(value) < _USUAL // 2))
    waves.still = still * UNITY // count if gain else waves.still
    for i in range(-zeros, count):
        waves.values[LAGS + waves.filled] = work.steps[i] if i >= 0 else 0
        waves.filled += 1
        if waves.filled == LAGS:
            _add_block(waves)
    waves.time = (first + SPACING * count) & CLOCK_MASK


@kernel
def _add_block(waves: FlutterWaves) -> None:
    waves.blocks = min(waves.blocks + 1, 1 << MEDIUM_MEMORY)
    bits = memory_bits(waves.blocks, MEDIUM_MEMORY)
    for lag in range(LAGS):
        total = i32(0)
        for i in range(LAGS):
            total = i32(total + i32(waves.values[LAGS + i]) * i32(waves.values[LAGS + i - lag]))
        waves.products[lag] = approach(waves.products[lag], total, bits)
    for i in range(LAGS):
        waves.values[i] = waves.values[LAGS + i]
    waves.filled = 0
