"""The QRS duration as a cardiologist marks it, with the small waves that `width` leaves out.

A search for the two edges ends too soon on a notch, and runs on in noise. So this counts the steep
samples near the R peak, less those far from it, which show what noise alone would have counted.
"""

import numpy as np

from beatline.core.base.arithmetic import i32
from beatline.core.base.kernel import Vector, inline_kernel
from beatline.core.base.units import samples

_BLOCK = samples(0.020)
# Sixteenths of a sample for each count, by block: a ridge regression on half of `ludb`'s records.
_WEIGHTS = np.repeat([-4, -2, -2, -1, 4, 4, 6, 3, 0, 6, 5, 5, 7, 2, 0, -6], _BLOCK).astype(np.int8)
_OFFSET = 166  # 3 ms too much on average, or a third of the wide beats would read as narrow
_SHORTEST = samples(0.040)


@inline_kernel
def measure(slopes: Vector) -> int:
    """In samples, from the slopes that `width.measure` leaves."""
    steepest = total = i32(0)
    for i in range(len(_WEIGHTS)):
        steepest = max(steepest, i32(slopes[i]))
    steep = i32(3 * steepest) >> 4  # a sample counts once over this, over half and over a quarter
    for i in range(len(_WEIGHTS)):
        slope = i32(slopes[i])
        count = i32(i32(slope > steep) + i32(slope > steep >> 1) + i32(slope > steep >> 2))
        total = i32(total + count * i32(int(_WEIGHTS[i])))
    return max((total + _OFFSET) >> 4, _SHORTEST)
