"""The sinus P wave. An ectopic one has another shape, and in AF no two are alike."""

from beatline.core.base.arithmetic import approach, memory_bits
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, inline_kernel
from beatline.core.base.shapes import blend, correlation, count_up
from beatline.core.base.units import MEDIUM_MEMORY, SHORT_MEMORY, fraction

from .waves import P_SPAN, Waves

_TYPICAL_MATCH = fraction(0.9)  # stands in for the first beat's
_SAME_FOCUS = fraction(0.15)  # under the usual match


class PWave(Struct):
    sinus: Array[Int16] = array(P_SPAN)
    last: Array[Int16] = array(P_SPAN)
    last_on_time: Array[Int16] = array(P_SPAN)
    size: Int32
    count: Int32
    usual_match: Int32
    constancy: Int32  # the mean match of one on-time P wave with the next
    # How the last beat compared.
    match: Int32
    match_to_last: Int32
    run_match: Int32  # the mean over the current run of early beats


@inline_kernel
def compare(p_wave: PWave, waves: Waves, run: int) -> None:
    if p_wave.count:
        p_wave.match = correlation(p_wave.sinus, waves.p, 0, P_SPAN)
        p_wave.match_to_last = correlation(p_wave.last, waves.p, 0, P_SPAN)
    else:
        p_wave.match = p_wave.match_to_last = p_wave.usual_match = p_wave.constancy = _TYPICAL_MATCH
        p_wave.size = waves.p_size
    p_wave.run_match = approach(p_wave.run_match, p_wave.match, memory_bits(run, SHORT_MEMORY))
    for i in range(P_SPAN):
        p_wave.last[i] = waves.p[i]


@inline_kernel
def run_looks_sinus(p_wave: PWave) -> bool:
    return bool(p_wave.run_match > p_wave.usual_match - _SAME_FOCUS)


@inline_kernel
def learn(p_wave: PWave, waves: Waves) -> None:
    """Take in a beat of normal shape that came on time."""
    p_wave.count = count_up(p_wave.count)
    bits = memory_bits(p_wave.count, MEDIUM_MEMORY)
    if bits:
        constancy = correlation(p_wave.last_on_time, waves.p, 0, P_SPAN)
        p_wave.constancy = approach(p_wave.constancy, constancy, bits)
    blend(p_wave.sinus, waves.p, 0, P_SPAN, p_wave.count, bits)
    p_wave.size = approach(p_wave.size, waves.p_size, bits)
    p_wave.usual_match = approach(p_wave.usual_match, p_wave.match, bits)
    for i in range(P_SPAN):
        p_wave.last_on_time[i] = waves.p[i]
