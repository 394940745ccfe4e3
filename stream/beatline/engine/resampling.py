"""Causal conversion from any supported rate to another, block by block.

It has the weights and the rounding of `core.base.resampler`, which a device runs. In VF or in noise
a difference of 1 µV can move an alarm, so nothing less would give the device's alarms.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.kernel import (
    Array,
    Float64,
    Int64,
    Struct,
    array,
    inline_kernel,
    kernel,
)
from beatline.core.base.resampler import BETWEEN_BITS, WEIGHT_BITS
from beatline.core.base.units import RATE

from .compiler.dot_product import dot
from .compiler.entries import INPUT, array_of, compiled_for
from .settings import HIGHEST_RATE

Floats = NDArray[np.float64]

_ENTRIES_PER_LOBE = 16  # straight lines between them are within 0.2% of the sinc's peak
_LOBES = 3  # of the sinc on each side. Few, as the ECG lies well below the band's edge
_KAISER_BETA = 5.5  # puts what would fold into the ECG's band 55 dB down
_RATE_DENOMINATOR = 10**6  # rates are exact to a microhertz, so the phase never drifts
_SENSELESS = 2.0**51  # in any unit; such a sample is lost, like NaN and the infinities
# A device rounds a tie away from the nearest input. Weights this much larger do so at no cost, and
# move no other output that is within 16 mV of that input.
_AWAY = 1 + 2.0**-28
MOST_TAPS = 2 * _LOBES * HIGHEST_RATE // RATE


class Phase(Struct):
    """Where a resampler stands."""

    inputs: Int64  # so many give so many outputs
    outputs: Int64
    reach: Int64  # 0 if the rates are equal
    whole: Int64  # the next output's position among the inputs, and the remainder of that
    part: Int64
    recent: Array[Float64] = array(MOST_TAPS)


class Resampler:
    """A windowed sinc. Output `k` belongs to time `k / fs_out`, so it adds no offset in time.

    It comes out `reach` input samples later. An output is lost only if the nearest input is.
    """

    def __init__(self, fs_in: float, fs_out: int) -> None:
        self._state = np.zeros(1, Phase.dtype)
        self._kernels = prepare(self._state, fs_in, fs_out)
        self._inputs, self._outputs, self.reach = self._state[0].item()[:3]

    def process(self, block: Floats) -> Floats:
        if not self.reach:
            return block
        block = np.ascontiguousarray(block, np.float64)
        joined = np.empty(MOST_TAPS + len(block))
        output = np.empty(len(block) * self._outputs // self._inputs + 1)
        return output[: _convolve()(self._state, self._kernels, block, joined, output)]

    def finish(self) -> Floats:
        """The outputs that were still waiting for later inputs."""
        return self.process(np.full(self.reach, np.nan))

    def inputs_needed(self, output: int) -> float:
        return inputs_needed(output, self._inputs, self._outputs, self.reach)


def prepare(state: NDArray[np.void], fs_in: float, fs_out: int) -> Floats:
    """Set a `Phase` to its start, and give the kernels that go with it."""
    ratio = exact_ratio(fs_in, fs_out)
    reach = 0 if ratio == 1 else full_reach(ratio)
    state[0] = ratio.numerator, ratio.denominator, reach, 2 * reach, 0, np.nan
    return _kernels(ratio, reach) if reach else np.empty(0)


@inline_kernel
def inputs_needed(output: int, inputs: int, outputs: int, reach: int) -> float:
    """How many inputs it takes until this output has come out."""
    if not reach:
        return output + 1.0
    whole, part = divmod(output, outputs)
    return whole * float(inputs) + math.floor(part * float(inputs) / outputs) + (reach + 1)


@lru_cache(maxsize=8)
def exact_ratio(fs_in: float, fs_out: int) -> Fraction:
    return Fraction(fs_in).limit_denominator(_RATE_DENOMINATOR) / fs_out


def full_reach(ratio: Fraction) -> int:
    """Taps on each side of an output."""
    return math.ceil(_LOBES * _stretch(ratio))


def weight_table(ratio: Fraction, reach: int) -> tuple[int, Floats]:
    """The `phases` and the `weights` of a `resampler.Design`."""
    # Where the outputs have few phases, each has entries of its own.
    phases = min(ratio.denominator, math.ceil(_ENTRIES_PER_LOBE / _stretch(ratio)))
    later = _windowed_sinc(reach, _stretch(ratio), phases)[:, reach:]  # the rest is their mirror
    weights = [*later[:0:-1].T.ravel(), later[0, -1], 0]
    return phases, np.rint(np.ldexp(weights, WEIGHT_BITS))


def _stretch(ratio: Fraction) -> float:
    """The width of the sinc's lobes, in inputs."""
    return max(float(ratio), 1.0)


def _windowed_sinc(reach: int, stretch: float, phases: int) -> Floats:
    """A row of taps for each of the `phases + 1` places from one input to the next."""
    distance = np.arange(1 - reach, reach + 1) - np.arange(phases + 1)[:, None] / phases
    # Cut short of its full reach, it keeps the band's edges and gives up depth in the stop band.
    beta = _KAISER_BETA * min(reach / (_LOBES * stretch), 1.0)
    window = np.i0(beta * np.sqrt(np.clip(1 - (distance / reach) ** 2, 0, 1)))
    kernels: Floats = np.sinc(distance / stretch) * window
    # Each phase passes a constant unchanged, or a large offset would come out as a tone.
    kernels /= kernels.sum(axis=1, keepdims=True)
    return kernels


@lru_cache(maxsize=8)
def _kernels(ratio: Fraction, reach: int) -> Floats:
    """A row of taps for each place between two inputs that `resampler.get` tells apart."""
    phases, weights = weight_table(ratio, reach)
    spacing = phases << BETWEEN_BITS
    count = min(ratio.denominator, spacing)
    rows = np.arange(count)
    distances = np.abs(np.arange(1 - reach, reach + 1) * spacing - rows[:, None] * spacing // count)
    entries = np.arange(len(weights)) << BETWEEN_BITS
    kernels: Floats = np.ldexp(np.floor(np.interp(distances, entries, weights)), -WEIGHT_BITS)
    kernels *= _AWAY
    kernels[rows, reach - 1 + (2 * rows >= count)] += 1 - kernels.sum(axis=1)  # the nearest input
    return kernels.ravel()


@compiled_for(array_of(Phase), INPUT, INPUT, array_of(float), array_of(float))
def _convolve(
    states: NDArray[np.void], kernels: Floats, block: Floats, joined: Floats, output: Floats
) -> int:
    return convolve(states[0], kernels, block, 0.0, joined, output)


@kernel
def convolve(
    state: Phase, kernels: Floats, block: Floats, gain: float, signal: Any, output: Array[float]
) -> int:
    """Give the number of outputs. `signal` is room for the block and MOST_TAPS more.

    With the `gain` to the core's units, the inputs are rounded to those, as a device's are.
    """
    inputs, outputs, reach = state.inputs, state.outputs, state.reach
    taps, unit = 2 * reach, 1 / gain if gain else 0.0
    for i in range(taps):
        signal[i] = state.recent[i]
    for i in range(len(block)):
        signal[np.uint64(taps + i)] = np.rint(block[i] * gain) * unit if gain else block[i]
    whole, part = state.whole, state.part
    whole_step, part_step = inputs // outputs, inputs % outputs
    to_row, half = len(kernels) // taps / outputs, 0.5 / outputs  # so that no float falls short
    count = 0
    while whole + reach < taps + len(block):
        first, phase = whole + 1 - reach, int(part * to_row + half) * taps
        total = dot(kernels, phase, signal, first, taps)
        if not abs(total) < _SENSELESS:
            # The nearest sample stands in for its lost neighbours, so a gap does not spread.
            nearest = signal[whole + (2 * part >= outputs)]
            total = 0.0
            for lost_tap in range(taps):
                value = signal[first + lost_tap]
                total += kernels[phase + lost_tap] * (value if abs(value) < _SENSELESS else nearest)
            if np.isinf(nearest):  # a lead that is off must not turn into NaN
                total = nearest
        output[count] = total
        count += 1
        part += part_step
        carry = part >= outputs
        whole += whole_step + carry
        part -= outputs * carry
    for i in range(taps):
        state.recent[i] = signal[len(block) + i]
    state.whole, state.part = whole - len(block), part
    return count
