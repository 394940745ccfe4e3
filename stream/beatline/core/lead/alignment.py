"""Find the normal beat under an artifact, where the tallest peak is not its R peak.

The dominant template slides over the wave. Both are taken as curvature, in which a QRS is strong
and the movement of an electrode weak.
"""

from beatline.core.base.arithmetic import i32, square_root
from beatline.core.base.clocks import CLOCK_MASK
from beatline.core.base.filters import Filters, find_smooth
from beatline.core.base.kernel import Array, Int16, Int32, Struct, Vector, array, kernel
from beatline.core.base.shapes import NORM_BITS, dot, normalise
from beatline.core.base.units import UNITY, samples

from .fiducial import SPAN

REACH = samples(0.080)  # to each side of the middle of the wave
_TRIM = samples(0.020)  # from each end of the template, which mostly holds noise there
_CORE = SPAN - 2 * _TRIM
_LENGTH = _CORE + 2 * REACH
_QUIET = 1 << (2 * NORM_BITS - 5)  # added to a stretch's energy, lest a still one match by chance


class Alignment(Struct):
    values: Array[Int32] = array(_LENGTH)
    wave: Array[Int16] = array(_LENGTH)
    template: Array[Int16] = array(_CORE)
    time: Int32  # where the R peak would be


@kernel
def search(alignment: Alignment, filters: Filters, middle: int, slope: Vector) -> int:
    """Set the time at which a template's `slope` fits best, and give the correlation there."""
    values, wave = alignment.values, alignment.wave
    for i in range(_CORE):
        values[i] = i32(slope[_TRIM + i + 1]) - i32(slope[_TRIM + i - 1])
    normalise(values, alignment.template, 0, _CORE)
    ecg, at = filters.smooth, find_smooth(filters, middle - _LENGTH // 2 - 2, _LENGTH + 4)
    for i in range(_LENGTH):
        values[i] = i32(ecg[at + i + 4] - 2 * ecg[at + i + 2] + ecg[at + i])
    normalise(values, wave, 0, _LENGTH)

    energy = _QUIET + dot(wave, wave, 0, _CORE)
    best = best_lag = 0
    for lag in range(2 * REACH):
        product = max(dot(alignment.template, wave, lag, _CORE), 0) >> NORM_BITS
        scale = energy // UNITY + 1
        if product * product - scale >= min(best, UNITY) * scale:  # so that few lags divide
            best, best_lag = product * product // scale, lag
        energy += i32(wave[lag + _CORE]) * i32(wave[lag + _CORE]) - i32(wave[lag]) * i32(wave[lag])
    alignment.time = (middle - REACH + best_lag) & CLOCK_MASK
    return min(square_root(best * UNITY), UNITY)
