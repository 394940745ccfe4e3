"""The slow waves as steps: differences over 30 ms, which stand out of a wandering baseline."""

from beatline.core.base.arithmetic import i32
from beatline.core.base.clocks import elapsed
from beatline.core.base.filters import SMOOTH_DELAY, Filters, find_smooth
from beatline.core.base.kernel import Array, Int32, Struct, Vector, array, inline_kernel, kernel
from beatline.core.base.units import samples
from beatline.core.lead.waves import P_LAG, take_p_steps

SPACING = 2  # samples from one step to the next
MOST = 96  # steps in a stretch
MEAN_BITS = 4  # a mean of steps is kept this much finer, as a P wave has only some tens of units
QRS_LEAD = samples(0.050)  # from a QRS's onset to its R peak, as a rule
_PART = 16  # steps that are taken at once


class Stretch(Struct):
    """Working memory. No stage leaves anything in it for another."""

    steps: Array[Int32] = array(MOST)


@kernel
def take(steps: Vector, filters: Filters, time: int, count: int) -> None:
    """It fills whole parts, and what lies after `count` is 0."""
    for first in range(0, count, _PART):
        at = find_smooth(filters, time + SPACING * first, SPACING * _PART + P_LAG)
        take_p_steps(filters.smooth, at, steps, first, _PART)
    for i in range(count, (count + _PART - 1) & -_PART):
        steps[i] = 0


@inline_kernel
def open_after(filters: Filters, time: int, next_rr: int) -> int:
    """The samples after an R peak that are known, and lie before the next QRS."""
    known = elapsed(time, filters.now) - SMOOTH_DELAY
    return min(known, next_rr - QRS_LEAD) if next_rr else known


@inline_kernel
def fitting(first: int, last: int, most: int) -> int:
    """How many steps lie wholly between two times."""
    return min(max(last - first - P_LAG, 0) // SPACING, most)


@inline_kernel
def size(steps: Vector, first: int, count: int) -> int:
    total, first = i32(0), max(first, 0)  # tells the compiler that no index is negative
    for i in range(count):
        total = i32(total + abs(i32(steps[first + i])))
    return total
