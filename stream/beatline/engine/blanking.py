"""The core's blanker on a host, which has floats in blocks and passes quiet stretches at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.core.base import blanker
from beatline.core.base.blanker import LARGEST, MEMORY, Blanker, Design
from beatline.core.base.kernel import Array, Float64, Int64, Struct, inline_kernel, kernel
from beatline.core.base.units import MISSING

_SCAN = 16  # inputs that are searched for a steep step at once
REVIEW = 512  # inputs between choices of an unknown gain, so that no split into blocks moves one


class Blanking(Struct):
    design: Design
    blanker: Blanker
    gain: Float64  # to the core's units; 0 while that is unknown
    since_review: Int64


def prepare(state: NDArray[np.void], fs: float, gain: float) -> None:
    state["design"], state["gain"] = blanker.design_for(fs), gain


@inline_kernel
def set_gain(state: Blanking, gain: float) -> None:
    if gain != state.gain:
        state.gain = gain
        blanker.clean(state.blanker, state.design, MISSING)


@kernel
def blank(state: Blanking, inputs: Array[float], output: Array[Any]) -> int:
    """Give how many inputs were taken. That is all, or else a pulse was found at the last."""
    own, design, gain, count = state.blanker, state.design, state.gain, len(inputs)
    for i in range(count):
        output[i] = inputs[i]
    at = scanned = 0
    while gain and at < count:
        sample = _in_units(inputs[at], gain)
        cleaned = blanker.clean(own, design, sample)
        if cleaned != sample:
            output[at] = cleaned / gain
        at += 1
        if own.has_found:
            return at
        if at > scanned and count - at > _SCAN and blanker.is_idle(own, design):
            last = min(count, at + own.qrs_life - 1) if own.qrs_life else count
            unit = 1 / gain  # a step may be this much more once it is rounded
            scanned = _next_step(inputs, at, last, (blanker.least_step(own, design) - 1) * unit)
            steep = (blanker.steep_step(own, design) - 1) * unit
            length = blanker.time_to_rest(own, design)
            end = _last_rest(inputs, at, scanned, steep, length)
            if end >= at + length:
                blanker.wait(own, end - at)
                for i in range(end - MEMORY, end):
                    blanker.remember(own, _in_units(inputs[i], gain))
                blanker.settle(own, design)
                at = end
    return count


@inline_kernel
def _in_units(value: float, gain: float) -> int:
    return int(np.rint(value * gain)) if abs(value * gain) < LARGEST else MISSING


@inline_kernel
def _next_step(inputs: Any, first: int, end: int, steep: float) -> int:
    """The first input from `first` on that is more than `steep` from the one before."""
    while first + _SCAN <= end:
        found, at = 0, np.uint64(first - 1)
        for i in range(_SCAN):  # unsigned, so that it is vectorised
            found |= abs(inputs[at + np.uint64(i + 1)] - inputs[at + np.uint64(i)]) > steep
        if found:
            break
        first += _SCAN
    while first < end and not abs(inputs[first] - inputs[first - 1]) > steep:
        first += 1
    return first


@inline_kernel
def _last_rest(inputs: Array[float], first: int, end: int, steep: float, length: int) -> int:
    """The last place up to `end` with no steep step in the `length` inputs before it."""
    at = end
    while at > max(first, end - length):
        at -= 1
        if not abs(inputs[at] - inputs[at - 1]) <= steep:
            end = at
    return end
