"""The P wave before a beat, bared of the last T wave: is there one, and is it the usual one?"""

from beatline.core.base.arithmetic import approach, i32, log2, memory_bits, shrink
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, inline_kernel
from beatline.core.base.shapes import blend, centre, correlation, count_up, normalise
from beatline.core.base.units import BRIEF_MEMORY, MEAN_STEPS, MEDIUM_MEMORY, samples

from . import steps, t_wave
from .steps import MEAN_BITS, SPACING, Stretch
from .t_wave import TWave

START = samples(-0.340)  # from the R peak
SPAN = 24  # steps, to 80 ms before it
_SLIDE = 4  # steps by which the PR interval may differ from the usual one


class BareP(Struct):
    shape: Array[Int16] = array(SPAN)
    last: Array[Int16] = array(SPAN)
    sinus: Array[Int32] = array(SPAN)  # the mean of the steps
    sinus_shape: Array[Int16] = array(SPAN + 2 * _SLIDE)  # with zeros to slide into
    ectopic: Array[Int16] = array(SPAN)  # the shape before the last early beats
    count: Int16
    ectopic_count: Int16
    # Sizes are logarithms, and a deviation is the size of the difference from the sinus P wave.
    sinus_size: Int16
    usual_deviation: Int16  # times MEAN_STEPS
    usual_match: Int16
    # How the last beat compared.
    size: Int16
    deviation: Int16
    match: Int16
    best_match: Int16
    slide: Int16  # the steps by which that came later
    match_to_last: Int16
    ectopic_match: Int16


@inline_kernel
def take(
    work: Stretch, usual_t: TWave, filters: Filters, time: int, rr: int, after_normal: bool
) -> None:
    """`rr` is in samples, and 0 if it is unknown."""
    steps.take(work.steps, filters, time + START, SPAN)
    if rr:
        if after_normal:
            t_wave.take_away(usual_t, work.steps, SPAN, rr + START)
        for i in range(min(max(t_wave.START - rr - START + 1, 0) // SPACING, SPAN)):
            work.steps[i] = 0  # the QRS before
    centre(work.steps, SPAN)


@inline_kernel
def compare(p_wave: BareP, work: Stretch) -> None:
    for i in range(SPAN):
        p_wave.last[i] = p_wave.shape[i]
    p_wave.size = normalise(work.steps, p_wave.shape, 0, SPAN)
    deviation = i32(0)
    for i in range(SPAN):
        deviation = i32(deviation + abs(i32(work.steps[i] - shrink(p_wave.sinus[i], MEAN_BITS))))
    p_wave.deviation = log2(deviation >> 2)  # about the scale of the sizes
    best = match = correlation(p_wave.shape, p_wave.sinus_shape, _SLIDE, SPAN)
    slide = 0
    for offset in range(2 * _SLIDE + 1):
        shifted = correlation(p_wave.shape, p_wave.sinus_shape, offset, SPAN)
        if shifted > best:
            best, slide = shifted, _SLIDE - offset
    p_wave.match, p_wave.best_match, p_wave.slide = match, best, slide
    p_wave.match_to_last = correlation(p_wave.shape, p_wave.last, 0, SPAN)
    p_wave.ectopic_match = correlation(p_wave.shape, p_wave.ectopic, 0, SPAN)


@inline_kernel
def learn_sinus(p_wave: BareP, work: Stretch) -> None:
    """Take in a beat of normal shape that came on time, straight after `compare`."""
    bits = memory_bits(p_wave.count, MEDIUM_MEMORY)  # the first had nothing to be compared with
    p_wave.usual_deviation = approach(p_wave.usual_deviation, p_wave.deviation * MEAN_STEPS, bits)
    p_wave.usual_match = approach(p_wave.usual_match, p_wave.match, bits)
    p_wave.count = count_up(p_wave.count)
    bits = memory_bits(p_wave.count, MEDIUM_MEMORY)
    for i in range(SPAN):
        p_wave.sinus[i] = approach(p_wave.sinus[i], i32(work.steps[i] * (1 << MEAN_BITS)), bits)
    for i in range(SPAN + 2 * _SLIDE):
        work.steps[i] = 0
    for i in range(SPAN):
        work.steps[_SLIDE + i] = shrink(p_wave.sinus[i], MEAN_BITS)
    p_wave.sinus_size = normalise(work.steps, p_wave.sinus_shape, _SLIDE, SPAN)


@inline_kernel
def learn_ectopic(p_wave: BareP) -> None:
    """Take in a beat of normal shape that came early. One focus gives one shape."""
    p_wave.ectopic_count = min(p_wave.ectopic_count + 1, 1 << BRIEF_MEMORY)
    count = p_wave.ectopic_count
    blend(p_wave.ectopic, p_wave.shape, 0, SPAN, count, memory_bits(count, BRIEF_MEMORY))
