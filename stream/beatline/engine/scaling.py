"""Floats in the caller's units to the core's integers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.filters import INPUT_MASK
from beatline.core.base.kernel import (
    Array,
    Float64,
    Int64,
    Struct,
    inline_kernel,
    kernel,
)
from beatline.core.base.units import LEAD_OFF, MISSING, UNITS_PER_MV, samples
from beatline.errors import BeatlineError

UNKNOWN_GAIN = "counts"
GAINS = {"V": 1000.0 * UNITS_PER_MV, "mV": float(UNITS_PER_MV), "uV": UNITS_PER_MV / 1000}

_LARGEST = 2.0**51  # units; past this a float has no whole-number precision left
_ROUNDER = 3 * _LARGEST  # added to a float, it leaves the nearest whole number in the low bits

# The core works with steps between samples from about 2**5 to 2**20 units. An unknown gain only
# has to land somewhere in that range, and is changed only when it plainly has not.
_COUNT_GAIN = 16.0  # one count of flicker stays under the core's noise floor
_FRACTION_GAIN = 1024.0  # steps under 1 are not counts, and most likely mV
_FIRST_STEPS = 8  # to look at before choosing a gain
_FIRST_AIM = 2.0**5  # the most for the smallest of them, which is noise as a rule
_ROUNDING = 2.0**-40  # of a value: a smaller step is the resampler's rounding
_OVERLOAD = 2.0**20
_OVERLOADS_TO_ACT = 6  # in a window; a spike makes two, and should not change the gain
_FAINT = 2.0**5
_AIM = 2.0**12  # the largest step after a change
_WINDOW = samples(2.5)  # holds a beat at any rate that is supported
_PROVEN = 2  # windows
_SPIKY = 10  # the largest step over the mean: about 4 for noise, and 15 or more for an ECG
_HIDDEN = 4  # samples reported missing at a change of gain, so that it is a gap and not a step


class Scaler(Struct):
    is_known: Int64
    gain: Float64  # 0 until the signal has moved
    previous: Float64
    largest: Float64
    smallest: Float64
    overloads: Int64
    steps: Int64  # seen while there was no gain
    seen: Int64
    hide: Int64
    total: Float64  # of the steps in this window
    proven: Int64  # windows that had a signal at this gain
    last_input: Float64
    resolution: Float64  # the smallest step between two inputs, which resampling would hide


@inline_kernel
def scale(state: Scaler, block: Array[float], count: int, output: Array[Any]) -> None:
    if state.is_known:
        gain = state.gain
        for i in range(count):
            output[i] = _to_integer(block[i] * gain)
    else:
        for i in range(count):
            output[i] = _scale_unknown(state, block[i])


@inline_kernel
def read_resolution(state: Scaler, inputs: Array[float]) -> int:
    """Give how many inputs may be scaled next, so that no split into blocks changes a gain."""
    for i in range(len(inputs)):
        step = abs(inputs[i] - state.last_input)
        if _still(inputs[i]) < step < (state.resolution or _LARGEST):
            if i:
                return i
            state.resolution = step
        state.last_input = inputs[i]
    return len(inputs)


def check_calibrated(name: str, units: str) -> None:
    if units == UNKNOWN_GAIN:
        raise BeatlineError(
            f"{name} reads amplitudes, so it needs units of mV, uV or V, not counts"
        )


def prepare(state: NDArray[np.void], units: str) -> None:
    """Set a `Scaler` of zeros to its start."""
    state["is_known"], state["gain"], state["previous"] = (
        units in GAINS,
        GAINS.get(units, 0),
        np.nan,
    )
    state["last_input"] = np.nan


@inline_kernel
def _to_integer(value: float) -> np.int32:
    """The value wraps, which is harmless: the core reads only differences."""
    bits = np.float64(value + _ROUNDER).view(np.int64)  # unlike a cast, this is vectorised
    lost = LEAD_OFF if abs(value) == np.inf else MISSING
    return np.int32(bits & INPUT_MASK if abs(value) < _LARGEST else lost)


@kernel
def _scale_unknown(state: Scaler, value: float) -> np.int32:
    step = abs(value - state.previous)
    state.previous = value
    still = _still(value)
    if still < step < _LARGEST:  # false for NaN
        _note_step(state, step)
    if state.gain:
        state.seen += 1
        if state.overloads >= _OVERLOADS_TO_ACT or state.seen >= _WINDOW:
            _review_gain(state)
    if state.hide or not state.gain:
        state.hide = max(state.hide - 1, 0)
        if state.gain:
            return np.int32(LEAD_OFF)
        # A signal that has never moved has no gain, and is as good as a lead that is off.
        return np.int32(LEAD_OFF if step <= still or abs(value) == np.inf else MISSING)
    return _to_integer(value * state.gain)


@inline_kernel
def _still(value: float) -> float:
    return max(abs(value) * _ROUNDING, 1 / _LARGEST)


@inline_kernel
def _note_step(state: Scaler, step: float) -> None:
    state.total += step
    state.largest = max(state.largest, step)
    state.smallest = min(state.smallest, step) if state.smallest else step
    state.overloads += step * state.gain > _OVERLOAD
    if not state.gain:
        state.steps += 1
        if state.steps == _FIRST_STEPS:
            usual = _COUNT_GAIN if max(state.largest, state.resolution) >= 1 else _FRACTION_GAIN
            state.gain = _power_of_two(min(usual, _FIRST_AIM / state.smallest))


@kernel
def _review_gain(state: Scaler) -> None:
    is_faint = 0 < state.largest * state.gain < _FAINT
    # After a signal, a faint one without spikes is an asystole, and must stay faint.
    is_wanted = state.proven < _PROVEN or state.largest * state.seen > _SPIKY * state.total
    if state.overloads >= _OVERLOADS_TO_ACT or (is_faint and is_wanted):
        finest = max(state.smallest, state.resolution)
        gain = _power_of_two(min(_AIM / state.largest, _COUNT_GAIN / finest))
        if gain != state.gain and (gain > state.gain or not is_faint):
            state.gain, state.hide, state.proven = gain, _HIDDEN, 0
    elif state.largest and not is_faint:
        state.proven = min(state.proven + 1, _PROVEN)
    state.largest = state.smallest = state.total = 0.0
    state.overloads = state.seen = 0


@kernel
def _power_of_two(value: float) -> float:
    return float(2.0 ** np.floor(np.log2(value)))
