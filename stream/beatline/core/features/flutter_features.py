"""How well the waves between the beats repeat at the rate of a flutter, and fit the intervals."""

from beatline.core.base.arithmetic import approach, clamp
from beatline.core.base.kernel import Vector, inline_kernel, kernel
from beatline.core.base.units import BRIEF_MEMORY, FINE_STEPS, UNITY
from beatline.core.lead.atrial.flutter_waves import LAGS, SPACING, FlutterWaves

NAMES = (
    "f_cycle", "f_peak", "f_trough", "f_second_peak", "f_second_trough", "f_smoothness",
    "f_fast_peak", "f_offbeat",
)  # fmt: skip

_CYCLES = 8, 15  # lags: 375 to 200 a minute
_FAST_CYCLES = 5, 7  # those of coarse AF
_STEPS = SPACING * FINE_STEPS  # fine steps in a lag


@kernel
def describe(measures: Vector, first: int, waves: FlutterWaves, rr: int) -> None:
    """In the order of NAMES, from `first` on. `rr` is in fine steps."""
    products, lag, fast = waves.products, _CYCLES[0], _FAST_CYCLES[0]
    for other in range(_CYCLES[0], _CYCLES[1] + 1):
        if products[other] - products[other >> 1] > products[lag] - products[lag >> 1]:
            lag = other
    for other in range(_FAST_CYCLES[0], _FAST_CYCLES[1] + 1):
        fast = other if products[other] > products[fast] else fast
    before, after = products[lag - 1], products[lag + 1]
    bend = max(2 * products[lag] - before - after, 1)
    cycle = (
        lag * _STEPS
        + clamp(
            (after - before + bend) * (_STEPS // 2) // bend if after - before + bend > 0 else 0,
            0,
            _STEPS,
        )
        - _STEPS // 2
    )
    measures[first] = cycle
    measures[first + 1] = _correlation(products, cycle)
    measures[first + 2] = _correlation(products, cycle // 2)
    measures[first + 3] = _correlation(products, 2 * cycle)
    measures[first + 4] = _correlation(products, 3 * cycle // 2)
    measures[first + 5] = _correlation(products, 2 * _STEPS)
    measures[first + 6] = _correlation(products, fast * _STEPS)
    # A flutter's intervals are whole numbers of its cycles.
    offbeat = abs((rr + cycle // 2) % cycle - cycle // 2) * UNITY // cycle
    measures[first + 7] = approach(measures[first + 7] or offbeat, offbeat, BRIEF_MEMORY)


@inline_kernel
def _correlation(products: Vector, time: int) -> int:
    """At the lag nearest to a time in fine steps."""
    whole = max(products[0], 1)
    product = clamp(products[min((time + _STEPS // 2) // _STEPS, LAGS - 1)], -whole, whole)
    return (product + whole) * UNITY // whole - UNITY
