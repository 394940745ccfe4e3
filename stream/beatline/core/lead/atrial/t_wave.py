"""The usual T wave. Once it is taken away, a P wave that lay on it shows."""

from beatline.core.base.arithmetic import approach, i32, log2, memory_bits, shrink
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import Array, Int16, Int32, Struct, Vector, array, inline_kernel
from beatline.core.base.units import MEAN_STEPS, SHORT_MEMORY, samples

from . import steps
from .steps import MEAN_BITS, SPACING, Stretch

START = samples(0.080)  # after the R peak
_SPAN = 32  # steps, to 430 ms: a longer one would learn the blocked P wave of a 2:1 block
_NEXT_P = samples(0.200)  # before the next QRS, where its P wave may begin


class TWave(Struct):
    mean: Array[Int32] = array(_SPAN)
    count: Int16
    usual_residue: Int16  # times MEAN_STEPS
    # The logarithm of what was left of each step: after the last beat, and after the one before.
    residue: Int16
    residue_before: Int16


@inline_kernel
def compare(t_wave: TWave, work: Stretch, filters: Filters, time: int, length: int) -> None:
    """`length` is from `steps.open_after`."""
    count = steps.fitting(START, length, _SPAN)
    steps.take(work.steps, filters, time + START, count)
    left = i32(0)
    for i in range(count):
        left = i32(left + abs(i32(work.steps[i] - shrink(t_wave.mean[i], MEAN_BITS))))
    t_wave.residue_before, t_wave.residue = t_wave.residue, log2(left) - log2(count)


@inline_kernel
def learn(t_wave: TWave, work: Stretch, length: int) -> None:
    """Take in a normal beat, straight after `compare`."""
    t_wave.count = min(t_wave.count + 1, 2 << SHORT_MEMORY)
    bits = memory_bits(t_wave.count, SHORT_MEMORY)
    for i in range(steps.fitting(START, length - _NEXT_P, _SPAN)):
        t_wave.mean[i] = approach(t_wave.mean[i], i32(work.steps[i] * (1 << MEAN_BITS)), bits)
    bits = memory_bits(t_wave.count - 1, SHORT_MEMORY)  # the first had nothing to be compared with
    t_wave.usual_residue = approach(t_wave.usual_residue, t_wave.residue * MEAN_STEPS, bits)


@inline_kernel
def take_away(t_wave: TWave, values: Vector, count: int, since_beat: int) -> None:
    """From steps that start so many samples after a normal beat."""
    first = (since_beat - START) // SPACING if since_beat >= START else 0
    skipped = max(START - since_beat + 1, 0) // SPACING
    for i in range(min(count - skipped, _SPAN - first)):
        values[skipped + i] -= shrink(t_wave.mean[first + i], MEAN_BITS)
