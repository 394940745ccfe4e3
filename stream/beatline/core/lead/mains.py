"""Mains hum. An electrode that leaves the skin picks up far more of it than it did before."""

from beatline.core.base.arithmetic import log2
from beatline.core.base.filters import Filters, raw_at
from beatline.core.base.kernel import Array, Int16, Struct, array, inline_kernel, kernel
from beatline.core.base.units import HOP, octaves

_HOPS = 3  # whose lowest is the hum, as a QRS may fall into any one
_SPAN = 20  # samples: five cycles at 50 Hz, and six at 60 Hz
_COSINE_BITS, _TWICE_COSINE_60 = 5, -20  # at 50 Hz it is 0
_LARGEST_STEP = 1 << 20  # so that no sum overflows
_GROWTH = octaves(2)  # a true asystole leaves the hum as it was
_PURE = octaves(2.875)  # over the mean step: hum has 3.3 or more, and muscle noise about 2
_SLIGHT = octaves(-3.5)  # against the size of a beat: 0.015 mV for one of 1 mV


class Mains(Struct):
    recent: Array[Int16] = array(2 * _HOPS)  # the logarithm of its size in each hop, newest first
    among_beats: Int16


@inline_kernel
def has_grown(mains: Mains, filters: Filters, beatless: int, beat_size: int, steps: int) -> bool:
    """Call this on every hop. `steps` is the logarithm of the input's mean step."""
    for i in range(2 * _HOPS - 1, 0, -1):
        mains.recent[i] = mains.recent[i - 1]
    mains.recent[0] = log2(max(_tone(filters, 0), _tone(filters, _TWICE_COSINE_60)))
    if beatless < _HOPS * HOP:
        mains.among_beats = _lowest(mains, _HOPS)
    least = max(mains.among_beats + _GROWTH, beat_size + _SLIGHT, steps + _PURE)
    return _lowest(mains, 0) > least


@inline_kernel
def _lowest(mains: Mains, first: int) -> int:
    return min(mains.recent[first], mains.recent[first + 1], mains.recent[first + 2])


@kernel
def _tone(filters: Filters, twice_cosine: int) -> int:
    """By Goertzel's recursion: about 13 times its amplitude."""
    newer = older = 0
    for age in range(_SPAN):
        step = min(
            max(raw_at(filters, age) - raw_at(filters, age + 1), -_LARGEST_STEP), _LARGEST_STEP
        )
        newer, older = step + (twice_cosine * newer >> _COSINE_BITS) - older, newer
    return max(abs(newer), abs(older))
