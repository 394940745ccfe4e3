"""A device's own rate to RATE, in integers. `engine.resampling` gives the same in floats.

`put` an input, and then `get` an output for as long as one `is_due`, which is twice at most. At the
end, `get` one for as long as `flush` says so. Output `k` belongs to time `k / RATE`.

Time is counted in steps that divide both periods, so the phase is exact and never drifts.
"""

from .arithmetic import approach, clamp
from .kernel import Array, Int16, Int32, Struct, inline_kernel, kernel
from .units import LEAD_OFF, MISSING, RATE

WEIGHT_BITS = 14  # after the binary point
BETWEEN_BITS = 8  # of a place between two entries of the table
LARGEST_SWING = 3 << 15  # 98 mV from an output's nearest input: about as much as the sum can hold
MOST_STEPS = 400_000  # in either period, so that they can be multiplied by `_OUTPUT_US`

_OUTPUT_US = 1_000_000 // RATE
_LOWEST, _HIGHEST = LEAD_OFF + 1, 2**31 - 1  # of a sample that is not lost


class Resampler(Struct):
    ahead: Int32  # steps from the next output to the next input
    oldest: Int32  # its place in `recent`
    padding: Int32  # inputs that `flush` has added
    recent: Array[Int32]  # a ring of the taps. Each is XORed with MISSING, so zeros are a gap


class Design(Struct):
    input_period: Int32  # steps
    output_period: Int32
    phases: Int32  # entries of the table to an input's period
    weights: Array[Int16]  # by the distance from the output, to one past the reach


@kernel
def put(state: Resampler, design: Design, sample: int) -> None:
    """No output may still be due."""
    state.recent[state.oldest] = sample ^ MISSING
    state.oldest = _following(state, state.oldest)
    state.ahead += design.input_period


@inline_kernel
def is_due(state: Resampler, design: Design) -> bool:
    return bool(state.ahead > _reach(state) * design.input_period)


@kernel
def get(state: Resampler, design: Design) -> int:
    """The output that is due. It is lost only if the nearest input is, and for the same reason."""
    reach = _reach(state)
    part = (reach + 1) * design.input_period - state.ahead  # steps since the input before it
    state.ahead -= design.output_period
    later = int(2 * part >= design.input_period)
    nearest: int = state.recent[(state.oldest + reach - 1 + later) % (2 * reach)] ^ MISSING
    if nearest <= LEAD_OFF:
        return nearest
    low = max(nearest, _LOWEST + LARGEST_SWING) - LARGEST_SWING
    high = min(nearest, _HIGHEST - LARGEST_SWING) + LARGEST_SWING
    spacing = design.phases << BETWEEN_BITS
    distance = (1 - reach) * spacing - part * spacing // design.input_period
    # Only differences from the nearest input are weighed, so any offset passes exactly. That
    # input also stands in for its lost neighbours, so a gap does not spread.
    total, place = 0, state.oldest
    while distance <= reach * spacing:
        stored = state.recent[place]
        if stored >> 1:  # neither MISSING nor LEAD_OFF
            difference = clamp(stored ^ MISSING, low, high) - nearest
            total += difference * _weight(design, abs(distance))
        distance, place = distance + spacing, _following(state, place)
    return nearest + clamp(approach(0, total, WEIGHT_BITS), low - nearest, high - nearest)


@kernel
def flush(state: Resampler, design: Design) -> bool:
    """After the last input: make due an output that waits for later ones, if there is any left."""
    while not is_due(state, design):
        if state.padding == _reach(state):
            return False
        state.padding += 1
        put(state, design, MISSING)
    return True


@kernel
def lag_us(state: Resampler, design: Design) -> int:
    """Microseconds from the last output to the last input, rounded down.

    It can be negative after a `flush`, as the outputs go on to the end of the last input's period.
    """
    steps = state.ahead + design.output_period - (state.padding + 1) * design.input_period
    whole, part = steps // design.output_period, steps % design.output_period
    return int(whole * _OUTPUT_US + part * _OUTPUT_US // design.output_period)


@inline_kernel
def _reach(state: Resampler) -> int:
    return len(state.recent) >> 1


@inline_kernel
def _following(state: Resampler, place: int) -> int:
    return 0 if place == len(state.recent) - 1 else place + 1


@inline_kernel
def _weight(design: Design, distance: int) -> int:
    """On the straight line between two entries."""
    entry, between = distance >> BETWEEN_BITS, distance & ((1 << BETWEEN_BITS) - 1)
    near, far = design.weights[entry], design.weights[entry + 1]
    return int(near + ((far - near) * between >> BETWEEN_BITS))
