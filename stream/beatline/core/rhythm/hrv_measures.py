"""The measures of an `hrv` event in integers, for a device. The host has them in floats.

`abnormal` comes from all the intervals of a window, and the measures from the normal ones.
"""

import numpy as np

from beatline.core.base import forest
from beatline.core.base.arithmetic import bit_length, square_root
from beatline.core.base.forest import Forest
from beatline.core.base.kernel import (
    Array,
    Int8,
    Int16,
    Int32,
    Struct,
    Vector,
    array,
    inline_kernel,
    kernel,
)
from beatline.core.base.units import FINE_RATE

from .hrv_window import INTERVALS, HrvWindow

_MILLION = 1_000_000
# In the order of `measures`, with the number of each that makes one of the host's units.
SCALES = {
    "mean_nn": _MILLION,
    "sdnn": _MILLION,
    "rmssd": _MILLION,
    "sdsd": _MILLION,
    "pnn10": 1,
    "pnn50": 1,
    "pnn100": 1,
    "sd1_sd2": 1000,
    "spectral_entropy": _MILLION,
}
_MEAN, _SDNN, _RMSSD, _SDSD, _PNN10, _PNN50, _PNN100, _SD1_SD2, _ENTROPY = range(len(SCALES))


class HrvWork(Struct):
    measures: Array[Int32] = array(len(SCALES))
    standardised: Array[Int16] = array(INTERVALS)
    abnormal: Int32


class HrvResult(Struct):
    mean_nn_us: Int32
    sdnn_us: Int32
    rmssd_us: Int32
    sdsd_us: Int32
    sd1_sd2_permille: Int32
    spectral_entropy_microbits: Int32
    pnn10_percent: Int8  # one difference is over three percent
    pnn50_percent: Int8
    pnn100_percent: Int8
    abnormal: Int8


_FINE_US = _MILLION // FINE_RATE
_CHANGES = np.array([FINE_RATE * ms // 1000 for ms in (10, 50, 100)], np.int16)  # of the pNNs
_PERMILLE = SCALES["sd1_sd2"]
_LEAST_SUM_SD = 141  # microseconds, for an SD2 of 0.1 ms: perfect bigeminy has none at all
_ALONE, _PLUS_PREVIOUS, _LESS_PREVIOUS = 0, 1, -1

# Bits after the binary point: each is the most with which every sum fits 32 bits.
_ROOT_BITS = 10
_STANDARD_BITS = 8
_WAVE_BITS = 7
_LOG_BITS = 8
_SHARE_BITS = 24
_MANTISSA_BITS = 14
_POWER_SHIFT = 8  # bits that a power loses, to make room for its product with its logarithm

_HALF, _QUARTER = INTERVALS // 2, INTERVALS // 4
_ANGLES = 2 * np.pi * np.arange(INTERVALS + _QUARTER) / INTERVALS
_SINES = np.rint(np.sin(_ANGLES) * ((1 << _WAVE_BITS) - 1)).astype(np.int8)
_WHOLE = 1 << _SHARE_BITS
_LOG2_E = round(np.log2(np.e) * (1 << _LOG_BITS))
_TWOS_IN_A_MILLION = 6  # factors, which are moved from a product to its divisor


@kernel
def measure(window: HrvWindow, work: HrvWork) -> None:
    """Of the intervals that are not 0. There must be two pairs of neighbours among them."""
    rr, measures = window.intervals, work.measures
    count = total = pairs = squares = 0
    for i in range(INTERVALS):
        count += 1 if rr[i] else 0
        total += rr[i]
        if _has_term(rr, i, _LESS_PREVIOUS):
            pairs += 1
            squares += (rr[i] - rr[i - 1]) * (rr[i] - rr[i - 1])
    for k in range(len(_CHANGES)):
        over = 0
        for i in range(INTERVALS):
            if _has_term(rr, i, _LESS_PREVIOUS) and abs(rr[i] - rr[i - 1]) > int(_CHANGES[k]):
                over += 1
        measures[_PNN10 + k] = scaled(100, over, pairs + 1)
    measures[_MEAN] = scaled(total, _FINE_US, count)
    measures[_RMSSD] = _root_us(squares, 0, pairs)
    measures[_SDNN] = _deviation_us(rr, _ALONE)
    measures[_SDSD] = _deviation_us(rr, _LESS_PREVIOUS)
    along = max(_deviation_us(rr, _PLUS_PREVIOUS), _LEAST_SUM_SD)
    measures[_SD1_SD2] = scaled(_PERMILLE, measures[_SDSD], along)
    measures[_ENTROPY] = _entropy(rr, work, count) if measures[_SDNN] else 0


@inline_kernel
def judge(work: HrvWork, hrv_model: Forest) -> None:
    work.abnormal = forest.is_above(hrv_model, work.measures)


@kernel
def write(result: HrvResult, work: HrvWork) -> None:
    measures = work.measures
    result.mean_nn_us, result.sdnn_us = measures[_MEAN], measures[_SDNN]
    result.rmssd_us, result.sdsd_us = measures[_RMSSD], measures[_SDSD]
    result.sd1_sd2_permille = measures[_SD1_SD2]
    result.spectral_entropy_microbits = measures[_ENTROPY]
    result.pnn10_percent, result.pnn50_percent = measures[_PNN10], measures[_PNN50]
    result.pnn100_percent, result.abnormal = measures[_PNN100], work.abnormal


@kernel
def _has_term(rr: Vector, i: int, previous: int) -> bool:
    return bool(rr[i] != 0 and (previous == _ALONE or (i > 0 and rr[i - 1] != 0)))


@kernel
def _deviation_us(rr: Vector, previous: int) -> int:
    """The standard deviation of each interval plus `previous` times the one before."""
    centre = count = excess = squares = 0
    # The first pass finds the mean, around which the second one's squares are small enough.
    for is_second in range(2):
        count = excess = squares = 0
        for i in range(INTERVALS):
            if _has_term(rr, i, previous):
                gap = rr[i] + previous * rr[max(i - 1, 0)] - centre
                count += 1
                excess += gap
                squares += gap * is_second * gap
        centre += excess // count
    return _root_us(squares, (excess * excess << 2 * _ROOT_BITS) // count, count - 1)


@kernel
def _root_us(squares: int, less: int, count: int) -> int:
    """The root of (squares - less) / count. Only `less` has 2 * _ROOT_BITS after the point."""
    bits = min((31 - bit_length(squares)) >> 1, _ROOT_BITS)
    variance = ((squares << 2 * bits) - (less >> 2 * (_ROOT_BITS - bits))) // count
    return scaled(square_root(variance), _FINE_US, 1 << bits) if variance else 0


@kernel
def _entropy(rr: Vector, work: HrvWork, count: int) -> int:
    """The mean has nearly all the power, so this is in terms of the share q that the rest has.

    It is q * (the entropy within the rest - log q + log(1 + u) / u), where u = q / (1 - q).
    """
    mean, sdnn = work.measures[_MEAN], work.measures[_SDNN]
    for i in range(INTERVALS):
        gap = rr[i] * _FINE_US - mean if rr[i] else 0
        work.standardised[i] = gap * (1 << _STANDARD_BITS) // sdnn
    ratio = scaled(scaled((count - 1) * (_WHOLE // INTERVALS), sdnn, mean), sdnn, mean)
    total = _WHOLE + ratio
    # Carlson's form: ln(1 + u) / u is nearly 6 / (2 + u + 4 * sqrt(1 + u)), however small u is.
    divisor = _WHOLE + total + (4 * square_root(total) << _SHARE_BITS // 2)
    bits = scaled(6 * _LOG2_E, _WHOLE, divisor) + _spectrum_entropy(work.standardised)
    bits += fine_log2(total) - fine_log2(ratio)
    return scaled(
        bits * (_MILLION >> _TWOS_IN_A_MILLION),
        scaled(_WHOLE, ratio, total),
        _WHOLE << _LOG_BITS - _TWOS_IN_A_MILLION,
    )


@kernel
def _spectrum_entropy(values: Vector) -> int:
    """Without the mean."""
    total = weighted = 0
    for k in range(1, _HALF + 1):
        real = imaginary = 0
        for i in range(INTERVALS):
            angle = i * k & (INTERVALS - 1)
            real += values[i] * int(_SINES[angle + _QUARTER])
            imaginary += values[i] * int(_SINES[angle])
        real, imaginary = real >> _WAVE_BITS, imaginary >> _WAVE_BITS
        power = (real * real + imaginary * imaginary) >> _POWER_SHIFT
        mirrored = 2 * power if k < _HALF else power
        total += mirrored
        weighted += mirrored * fine_log2(power)
    return fine_log2(total) - weighted // total


@kernel
def fine_log2(value: int) -> int:
    """With _LOG_BITS, each from a squaring: `arithmetic.log2` is too coarse. It is 0 under 1."""
    value = max(value, 1)
    result = bit_length(value) - 1
    mantissa = (value << (30 - result)) >> (30 - _MANTISSA_BITS)
    for _ in range(_LOG_BITS):
        mantissa = mantissa * mantissa >> _MANTISSA_BITS
        bit = mantissa >> (_MANTISSA_BITS + 1)
        result, mantissa = 2 * result + bit, mantissa >> bit
    return result


@kernel
def scaled(value: int, times: int, divisor: int) -> int:
    """value * times / divisor, rounded, by long multiplication: the product may not fit."""
    quotient = remainder = 0
    bit = bit_length(value)
    while bit > 0:
        bit -= 1
        remainder = 2 * remainder + (value >> bit & 1) * times
        quotient, remainder = 2 * quotient + remainder // divisor, remainder % divisor
    return quotient + (1 if 2 * remainder >= divisor else 0)
