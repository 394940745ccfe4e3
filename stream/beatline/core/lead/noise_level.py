"""The noise level: the mean logarithm of the envelope around a time."""

from beatline.core.base.arithmetic import log2
from beatline.core.base.clocks import elapsed
from beatline.core.base.filters import ENVELOPE_DELAY, ENVELOPE_PER_MV, Filters, in_gap
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, inline_kernel
from beatline.core.base.units import TICK, samples

NEAR_REACH = samples(0.200) // TICK  # for `around`: the skirts of one wave
NOISE_REACH = samples(2.4) // TICK  # the noise of the moment is its mean over this time
_TICKS = 128  # of history, 5 s
_SUM_MASK = 0x7FFF  # sums wrap; no span that is asked for adds up to this
_QUIET = round(0.009 * ENVELOPE_PER_MV)  # a quieter signal makes no wave more convincing


class NoiseLevel(Struct):
    sums: Array[Int16] = array(_TICKS)  # running totals, so that any mean costs one subtraction
    latest: Int16
    filled: Int16


class Background(Struct):
    """What usually lies between the beats."""

    count: Int32  # of beats so far
    baseline: Int32  # just before the last one
    hiss: Int16
    ripple: Int16


@inline_kernel
def note(noise_level: NoiseLevel, filters: Filters) -> None:
    """Call this on every tick."""
    tick = filters.now // TICK
    if not in_gap(filters):
        noise_level.latest = log2(max(filters.envelope, _QUIET))
    total = noise_level.sums[(tick - 1) & (_TICKS - 1)] + noise_level.latest
    noise_level.sums[tick & (_TICKS - 1)] = total & _SUM_MASK
    noise_level.filled = min(noise_level.filled + 1, _TICKS - 1)


@inline_kernel
def around(noise_level: NoiseLevel, now: int, time: int, reach: int) -> int:
    """The mean from `reach` ticks before `time` to as many after it, or to now."""
    age = max(elapsed(time, now) - ENVELOPE_DELAY, 0) // TICK
    newest = max(age - reach, 0)
    oldest = max(min(age + reach + 1, noise_level.filled), newest + 1)
    tick = now // TICK
    total = noise_level.sums[(tick - newest) & (_TICKS - 1)]
    total -= noise_level.sums[(tick - oldest) & (_TICKS - 1)]
    return int((total & _SUM_MASK) // (oldest - newest))


@inline_kernel
def at_tick(noise_level: NoiseLevel, now: int, ticks_ago: int) -> int:
    tick = now // TICK - ticks_ago
    step = noise_level.sums[tick & (_TICKS - 1)] - noise_level.sums[(tick - 1) & (_TICKS - 1)]
    return int(step & _SUM_MASK)
