"""Two widths of a QRS: that of its steep part, as Cho and Kwon measure it, and its duration.

The duration is what a cardiologist marks, with the small waves. A search for its edges ends too
soon on a notch, and runs on in noise. So it counts the steep samples near the R peak, less those
far from it, which show what noise alone would have counted.
"""

import numpy as np

from beatline.core.base.arithmetic import i32
from beatline.core.base.filters import Filters, find_smooth
from beatline.core.base.kernel import Vector, inline_kernel
from beatline.core.base.units import samples

_FLAT_BITS = 2  # flat is a quarter of the steepest slope on the gentler side of the R peak
_FLAT_RUN = 3  # flat samples in a row that end a QRS
_INDEX_BITS = 6
_REACH = samples(0.160)  # the paper's 250 ms would take a steep T wave for the QRS

_BLOCK = samples(0.020)
# Sixteenths of a sample for each count, by block: a ridge regression on half of `ludb`'s records.
_WEIGHTS = np.repeat([-4, -2, -2, -1, 4, 4, 6, 3, 0, 6, 5, 5, 7, 2, 0, -6], _BLOCK).astype(np.int8)
_OFFSET = 166  # 3 ms too much on average, or a third of the wide beats would read as narrow
_SHORTEST = samples(0.040)


@inline_kernel
def measure(slopes: Vector, filters: Filters, time: int) -> int:
    take_slopes(
        slopes, filters.smooth, find_smooth(filters, time - _REACH - 1, 2 * _REACH + 2), _REACH
    )
    onset, end = find_edges(slopes, _REACH)
    return between(onset, end)


@inline_kernel
def take_slopes(slopes: Vector, ecg: Vector, at: int, reach: int) -> None:
    """The size of the slope at `reach` samples on each side. The ECG starts `at` one before."""
    for i in range(2 * reach):
        slopes[i] = abs(i32(ecg[at + i + 2] - ecg[at + i])) >> 1


@inline_kernel
def find_edges(slopes: Vector, reach: int) -> tuple[int, int]:
    """The first and the last steep sample of the QRS."""
    # The search starts on the flanks, as the top of a wide R wave is flat too.
    rise = steepest(slopes, 0, reach)
    fall = steepest(slopes, reach, reach)
    flat = min(slopes[rise], slopes[fall]) >> _FLAT_BITS
    return _edge(slopes, rise, -1, -1, flat), _edge(slopes, fall, 2 * reach, 1, flat)


@inline_kernel
def between(onset: int, end: int) -> int:
    """The width in samples, from the flat one before the onset to that after the end."""
    return end - onset + 2


@inline_kernel
def steepest(slopes: Vector, first: int, length: int) -> int:
    best = i32(0)
    first = max(first, 0)  # tells the compiler that no index is negative
    for i in range(length):  # the index rides in the low bits, so that this is a plain maximum
        best = max(best, i32((slopes[first + i] << _INDEX_BITS) + i))
    return first + (best & ((1 << _INDEX_BITS) - 1))


@inline_kernel
def _edge(slopes: Vector, start: int, stop: int, step: int, flat: int) -> int:
    edge = i = start
    while i != stop and (i - edge) * step <= _FLAT_RUN:
        edge = i if slopes[i] > flat else edge
        i += step
    return edge


@inline_kernel
def duration(slopes: Vector) -> int:
    """In samples, from the slopes that `measure` leaves."""
    top = total = i32(0)
    for i in range(len(_WEIGHTS)):
        top = max(top, i32(slopes[i]))
    steep = i32(3 * top) >> 4  # a sample counts once over this, over half and over a quarter
    for i in range(len(_WEIGHTS)):
        slope = i32(slopes[i])
        count = i32(i32(slope > steep) + i32(slope > steep >> 1) + i32(slope > steep >> 2))
        total = i32(total + count * i32(int(_WEIGHTS[i])))
    return max((total + _OFFSET) >> 4, _SHORTEST)
