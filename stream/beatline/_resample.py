"""Causal conversion from any supported rate to another, block by block."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ._jit import compiled

Floats = NDArray[np.float64]

_PHASES = 128  # kernels per input sample; the timing error is under 40 µs at the lowest rate
_LOBES = 3  # of the sinc on each side. Few, as the ECG lies well below the band's edge
_KAISER_BETA = 5.5  # puts what would fold into the ECG's band 55 dB down
_RATE_DENOMINATOR = 10**6  # rates are exact to a microhertz, so the phase never drifts
_SENSELESS = 2.0**51  # in any unit; such a sample is lost, like NaN and the infinities


class Resampler:
    """A windowed sinc. Output `k` belongs to time `k / fs_out`, so it adds no offset in time.

    It comes out `reach` input samples later. An output is lost only if the nearest input is.
    """

    def __init__(self, fs_in: float, fs_out: int) -> None:
        ratio = _ratio(fs_in, fs_out)
        self._inputs, self._outputs = ratio.numerator, ratio.denominator
        stretch = max(float(ratio), 1.0)
        self.reach = 0 if ratio == 1 else int(np.ceil(_LOBES * stretch))
        self._kernels = _kernels(self.reach, stretch)
        self._recent = np.full(2 * self.reach, np.nan)
        self._position = np.array([2 * self.reach, 0], dtype=np.int64)  # whole samples, remainder

    def process(self, block: Floats) -> Floats:
        if not self.reach:
            return block
        output = np.empty(len(block) * self._outputs // self._inputs + 1)
        count = _convolve(
            block, self._recent, self._position, self._kernels, self._inputs, self._outputs, output
        )
        return output[:count]

    def finish(self) -> Floats:
        """The outputs that were still waiting for later inputs."""
        return self.process(np.full(self.reach, np.nan))

    def inputs_needed(self, outputs: NDArray[np.int64]) -> Floats:
        """How many inputs it takes until each of these outputs has come out."""
        if not self.reach:
            return (outputs + 1).astype(np.float64)
        whole, part = np.divmod(outputs, self._outputs)
        needed: Floats = whole * float(self._inputs) + np.floor(
            part * float(self._inputs) / self._outputs
        )
        return needed + (self.reach + 1)


@lru_cache(maxsize=8)
def _ratio(fs_in: float, fs_out: int) -> Fraction:
    return Fraction(fs_in).limit_denominator(_RATE_DENOMINATOR) / fs_out


@lru_cache(maxsize=8)
def _kernels(reach: int, stretch: float) -> Floats:
    if not reach:
        return np.empty((0, 0))
    distance = np.arange(1 - reach, reach + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (distance / reach) ** 2, 0, 1)))
    kernels: Floats = np.sinc(distance / stretch) * window
    # Each phase passes a constant unchanged, or a large offset would come out as a tone.
    kernels /= kernels.sum(axis=1, keepdims=True)
    return kernels


@compiled
def _convolve(
    block: Floats,
    recent: Floats,
    position: NDArray[np.int64],
    kernels: Floats,
    inputs: int,
    outputs: int,
    output: Floats,
) -> int:
    taps = len(recent)
    reach = taps // 2
    signal = np.concatenate((recent, block))
    whole, part = position[0], position[1]
    whole_step, part_step = inputs // outputs, inputs % outputs
    to_phase = _PHASES / outputs
    count = 0
    while whole + reach < len(signal):
        first = np.uint64(whole + 1 - reach)
        phase = np.uint64(part * to_phase + 0.5)
        even = odd = 0.0
        for tap in range(np.uint64(0), np.uint64(taps), np.uint64(2)):
            even += kernels[phase, tap] * signal[first + tap]
            odd += kernels[phase, tap + np.uint64(1)] * signal[first + tap + np.uint64(1)]
        total = even + odd
        if not abs(total) < _SENSELESS:
            # The nearest sample stands in for its lost neighbours, so a gap does not spread.
            nearest = signal[whole + (2 * part >= outputs)]
            total = 0.0
            for lost_tap in range(taps):
                value = signal[whole + 1 - reach + lost_tap]
                total += kernels[phase, lost_tap] * (value if abs(value) < _SENSELESS else nearest)
            if np.isinf(nearest):  # a lead that is off must not turn into NaN
                total = nearest
        output[count] = total
        count += 1
        part += part_step
        carry = part >= outputs
        whole += whole_step + carry
        part -= outputs * carry
    recent[:] = signal[len(block) :]
    position[0], position[1] = whole - len(block), part
    return count
