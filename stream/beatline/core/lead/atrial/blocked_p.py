"""Look in a long interval for a P wave that no QRS follows.

In second-degree block it is like the P wave of the conducted beats. Where their PR interval grows,
their mean is a blur, so the one that ended the last pause stands in. In third-degree block no beat
has one, and it is known by a small wave that recurs at another place in each interval.
"""

from beatline.core.base.arithmetic import i32, shrink
from beatline.core.base.filters import Filters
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
from beatline.core.base.shapes import centre
from beatline.core.base.units import samples

from . import bare_p, steps, t_wave
from .bare_p import BareP
from .steps import MEAN_BITS, SPACING, Stretch
from .t_wave import TWave

_WIDTH = 16  # steps that hold a P wave
# Sixteenths of its size, that another may differ by. Without a pause to vouch for it, a U wave
# must not pass.
ALIKE, VERY_ALIKE = 8, 6
_AFTER_T = samples(0.45)
_STANDS_OUT = 2  # times the steps around it
_MOVED = 5  # steps; the T wave's end, a U wave and a conducted P wave keep their places


class BlockedP(Struct):
    wave: Array[Int32] = array(_WIDTH)  # the one to look for
    ahead: Int16  # samples by which it leads its R peak, if it is a conducted one
    stray_place: Int16  # in steps, if that is the last interval's largest wave; else 0


@kernel
def take_sinus(own: BlockedP, work: Stretch, p_wave: BareP) -> None:
    """Make it the wave to look for."""
    for i in range(bare_p.SPAN):
        work.steps[i] = shrink(p_wave.sinus[i], MEAN_BITS)
    _keep_conducted(own, work)


@kernel
def take_conducted(own: BlockedP, work: Stretch, filters: Filters, time: int) -> bool:
    """The same for the wave before a beat that ends a pause. Say whether it is like the last."""
    steps.take(work.steps, filters, time + bare_p.START, bare_p.SPAN)
    centre(work.steps, bare_p.SPAN)
    recurs = _find(own, work.steps, bare_p.SPAN, ALIKE) >= 0
    _keep_conducted(own, work)
    return recurs


@inline_kernel
def _keep_conducted(own: BlockedP, work: Stretch) -> None:
    own.ahead = -bare_p.START - SPACING * _keep_largest(own, work.steps, bare_p.SPAN)
    own.stray_place = 0


@kernel
def find_conducted(
    own: BlockedP,
    work: Stretch,
    usual_t: TWave,
    filters: Filters,
    time: int,
    due: tuple[int, int],
    alike: int,
) -> int:
    """Its beat was `due` between so many samples after a normal one. Give where it is, or 0."""
    first = max(due[0] - own.ahead, t_wave.START)
    count = min(max(due[1] - own.ahead - first, 0) // SPACING + _WIDTH, steps.MOST)
    steps.take(work.steps, filters, time + first, count)
    t_wave.take_away(usual_t, work.steps, count, first)
    centre(work.steps, count)
    place = _find(own, work.steps, count, alike)
    return (first + SPACING * place) * (place >= 0)


@kernel
def find_stray(own: BlockedP, work: Stretch, filters: Filters, time: int, length: int) -> int:
    """`length` is from `steps.open_after`. Give where it is, or 0."""
    count, last_place = steps.fitting(_AFTER_T, length, steps.MOST), own.stray_place - 1
    own.stray_place = 0
    if count < 2 * _WIDTH:
        return 0
    steps.take(work.steps, filters, time + _AFTER_T, count)
    centre(work.steps, count)
    found = _find(own, work.steps, count, ALIKE) if last_place >= 0 else -1
    place = _keep_largest(own, work.steps, count)
    inside = steps.size(own.wave, 0, _WIDTH)
    around = (steps.size(work.steps, 0, count) - inside) // (count - _WIDTH)
    own.stray_place = (place + 1) * (inside // _WIDTH > _STANDS_OUT * around)
    return (_AFTER_T + SPACING * found) * (found >= 0 and abs(found - last_place) >= _MOVED)


@kernel
def _keep_largest(own: BlockedP, values: Vector, count: int) -> int:
    """Give its place."""
    largest = total = steps.size(values, 0, _WIDTH)
    place = 0
    for i in range(count - _WIDTH):
        total += abs(values[i + _WIDTH]) - abs(values[i])
        if total > largest:
            largest, place = total, i + 1
    for i in range(_WIDTH):
        own.wave[i] = values[place + i]
    return place


@kernel
def _find(own: BlockedP, values: Vector, count: int, alike: int) -> int:
    """The place that is most like the wave, or -1 if none is near enough."""
    least, place = (steps.size(own.wave, 0, _WIDTH) >> 4) * alike, -1
    for first in range(count - _WIDTH + 1):
        misfit = i32(0)
        for i in range(_WIDTH):
            misfit = i32(misfit + abs(i32(values[first + i] - own.wave[i])))
        if misfit < least:
            least, place = misfit, first
    return place
