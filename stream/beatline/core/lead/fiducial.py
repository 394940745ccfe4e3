"""A wave's fiducial point, its R peak, and the shape around that for template matching."""

from beatline.core.base.arithmetic import clamp, i32, log2
from beatline.core.base.clocks import CLOCK_MASK
from beatline.core.base.filters import Filters, find_smooth
from beatline.core.base.kernel import (
    Array,
    Int16,
    Int32,
    Struct,
    Vector,
    array,
    inline_kernel,
    kernel,
)
from beatline.core.base.shapes import NORM_BITS, correlation, normalise, summit
from beatline.core.base.units import FINE_STEPS, samples

SPAN = samples(0.160)  # of a shape, centred on the R peak: all of even a wide QRS
_WORK = 2 * SPAN  # values of working memory, which the beat stages use too
_SLOPES = SPAN + 8  # a shape with its margins, and the rest of a processor's vector

MARGIN = 1  # samples that a shape may slide either way
REACH = samples(0.060)  # from the middle of a wave to its R peak, at most
_FLANK = samples(0.040)  # a peak is measured against the ECG this far to each side
_INDEX_BITS = 5
# Sixteenths; an RS complex keeps its side unless the other is this much taller.
_POLARITY_HYSTERESIS = 24
_KEPT = 2  # shapes; a clear beat is confirmed as soon as the next has been looked at


# A shape is made of slopes, which ignore a wandering baseline.
class Shape(Struct):
    slope: Array[Int16] = array(SPAN + 2 * MARGIN)
    time: Int32


class LastWave(Struct):
    """The last tall wave, be it a beat or not."""

    slope: Array[Int16] = array(SPAN)
    height: Int32
    time: Int32


class Fiducial(Struct):
    work: Array[Int32] = array(_WORK)
    time: Int32
    fine: Int32
    polarity: Int32
    shapes: Array[Shape] = array(_KEPT)
    newest: Int32
    current: Int32


@kernel
def locate(fiducial: Fiducial, filters: Filters, middle: int, usual_polarity: int) -> None:
    """Set the R peak's time, its fine part and its polarity from the wave around `middle`."""
    first = middle - REACH
    ecg, at = filters.smooth, find_smooth(filters, first - _FLANK - 1, 2 * (REACH + _FLANK + 1))
    # Each height carries its index in its low bits, so that a plain maximum finds both.
    high = low = i32(0)
    last = (1 << _INDEX_BITS) - 1
    for i in range(2 * REACH):
        height = over_flanks(ecg, at + i + 1)
        # The foot of a wide wave stands out against one flank only.
        lopsided = abs(i32(ecg[at + i + 1] - ecg[at + i + 1 + 2 * _FLANK])) >> 2
        high = max(high, i32(i32(i32(height - lopsided) << _INDEX_BITS) + last - i))
        low = max(low, i32(last - i - i32(i32(height + lopsided) << _INDEX_BITS)))
    high_weight = (high >> _INDEX_BITS) * (_POLARITY_HYSTERESIS if usual_polarity > 0 else 16)
    low_weight = (low >> _INDEX_BITS) * (_POLARITY_HYSTERESIS if usual_polarity < 0 else 16)
    upward = high_weight > low_weight or (high_weight == low_weight and high > low)
    polarity = 1 if upward else -1
    index = min(last - ((high if upward else low) & last), 2 * REACH - 1)

    before = polarity * over_flanks(ecg, at + index)
    after = polarity * over_flanks(ecg, at + index + 2)
    bend = max(2 * polarity * over_flanks(ecg, at + index + 1) - before - after, 0)
    step = bend // (FINE_STEPS // 2) + 1
    fiducial.fine = clamp((after - before + step // 2) // step, -FINE_STEPS // 2, FINE_STEPS // 2)
    fiducial.time = (first + index) & CLOCK_MASK
    fiducial.polarity = polarity


@inline_kernel
def over_flanks(ecg: Vector, i: int) -> int:
    return i32(2 * ecg[i + _FLANK] - ecg[i] - ecg[i + 2 * _FLANK])


@kernel
def take_shape(fiducial: Fiducial, filters: Filters, time: int) -> None:
    at = find_smooth(filters, time - SPAN // 2 - MARGIN - 1, _SLOPES + 2)
    for i in range(_SLOPES):
        fiducial.work[i] = filters.smooth[at + i + 2] - filters.smooth[at + i]
    fiducial.current = fiducial.newest = (fiducial.newest + 1) & (_KEPT - 1)
    fiducial.shapes[fiducial.current].time = time
    normalise(fiducial.work, shape_in(fiducial).slope, MARGIN, SPAN)


@inline_kernel
def recall_shape(fiducial: Fiducial, filters: Filters, time: int) -> None:
    """As `take_shape`, for a time that it was called with."""
    fiducial.current = (fiducial.newest - 1) & (_KEPT - 1)
    if fiducial.shapes[fiducial.current].time != time:
        take_shape(fiducial, filters, time)
        release_shape(fiducial)


@inline_kernel
def release_shape(fiducial: Fiducial) -> None:
    """The shape that was just taken will not be recalled, so the next may have its place."""
    fiducial.newest = (fiducial.newest - 1) & (_KEPT - 1)


@inline_kernel
def shape_in(fiducial: Fiducial) -> Shape:
    return fiducial.shapes[fiducial.current & (_KEPT - 1)]


@kernel
def match(fiducial: Fiducial, shape: Vector) -> int:
    """The correlation with `shape` at the best alignment, between samples too."""
    return summit(
        correlation(shape, shape_in(fiducial).slope, MARGIN - 1, SPAN),
        correlation(shape, shape_in(fiducial).slope, MARGIN, SPAN),
        correlation(shape, shape_in(fiducial).slope, MARGIN + 1, SPAN),
    )


@inline_kernel
def bluntness(fiducial: Fiducial) -> int:
    """How slowly the slope turns: two octaves more for a wave twice as wide."""
    slope, turning = shape_in(fiducial).slope, i32(0)
    for i in range(SPAN):  # a sum of squared differences, multiplied out so that it is vectorised
        one, other = i32(slope[i + 1]), i32(slope[i + 2])
        turning = i32(turning + i32(one * one) + i32(other * other) - 2 * i32(one * other))
    return log2(2 << (2 * NORM_BITS)) - log2(turning)
