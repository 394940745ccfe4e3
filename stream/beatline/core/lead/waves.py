"""Measure a confirmed beat: its width, and the shape and size of its parts."""

from beatline.core.base.arithmetic import i32, shrink
from beatline.core.base.filters import Filters, find_smooth
from beatline.core.base.kernel import (
    Array,
    Int16,
    Int32,
    Struct,
    Vector,
    array,
    inline_kernel,
    kernel,
)
from beatline.core.base.shapes import centre, normalise
from beatline.core.base.units import samples

from . import width
from .candidates import Candidate
from .fiducial import SPAN, Fiducial, recall_shape

# Shapes take every second sample, which loses nothing of the smoothed ECG.
P_SPAN = 16
T_SPAN = 32
_P_START = samples(-0.280)  # with the lag below, to 90 ms before the R peak
P_LAG = samples(0.030)
_BODY_START = samples(-0.060)  # to 250 ms: the QRS, and the ST segment that betrays a PVC
_T_START = samples(0.080)  # to 390 ms, all that is sure to be there when a beat is confirmed

SIZE_STEPS = 8  # sizes are kept finer than other logarithms, so that their means move smoothly


class Waves(Struct):
    body: Array[Int16] = array(SPAN)
    p: Array[Int16] = array(P_SPAN)
    t: Array[Int16] = array(T_SPAN)
    body_size: Int32
    p_size: Int32
    t_size: Int32
    width: Int16
    duration: Int16


@kernel
def measure(waves: Waves, fiducial: Fiducial, filters: Filters, beat: Candidate) -> None:
    """Also leaves the beat's slope in `fiducial`."""
    recall_shape(fiducial, filters, beat.time)
    waves.width = width.measure(fiducial.work, filters, beat.time)
    waves.duration = width.duration(fiducial.work)
    _take_body(waves, fiducial, filters, beat)

    at = find_smooth(filters, beat.time + _P_START, 2 * P_SPAN + P_LAG)
    take_p_steps(filters.smooth, at, fiducial.work, 0, P_SPAN)
    centre(fiducial.work, P_SPAN)
    waves.p_size = normalise(fiducial.work, waves.p, 0, P_SPAN) * SIZE_STEPS

    at = find_smooth(filters, beat.time + _T_START, 2 * T_SPAN)
    for i in range(T_SPAN):
        fiducial.work[i] = filters.smooth[at + 2 * i]
    centre(fiducial.work, T_SPAN)
    waves.t_size = normalise(fiducial.work, waves.t, 0, T_SPAN) * SIZE_STEPS


@inline_kernel
def _take_body(waves: Waves, fiducial: Fiducial, filters: Filters, beat: Candidate) -> None:
    at = find_smooth(filters, beat.time + _BODY_START - 1, 2 * SPAN + 2)
    fine = i32(beat.fine)
    for i in range(SPAN):  # between samples, or timing alone would set a narrow QRS apart
        slope = i32(filters.smooth[at + 2 * i + 2] - filters.smooth[at + 2 * i])
        fiducial.work[i] = filters.smooth[at + 2 * i + 1] + shrink(i32(fine * slope), 4)
    centre(fiducial.work, SPAN)
    # Half of the tilt goes: some of it is baseline wander, and some is the ST segment itself.
    tilt = i32(0)
    for i in range(SPAN):
        tilt = i32(tilt + shrink(i32(fiducial.work[i] * i32(2 * i + 1 - SPAN)), 4))
    tilt = shrink(tilt, 7)
    for i in range(SPAN):
        fiducial.work[i] -= shrink(i32(tilt * i32(3 * (2 * i + 1 - SPAN))), 5)
    waves.body_size = normalise(fiducial.work, waves.body, 0, SPAN) * SIZE_STEPS


@inline_kernel
def take_p_steps(ecg: Vector, at: int, steps: Vector, first: int, count: int) -> None:
    """A P wave is taken as differences, to stand out of the baseline."""
    first = max(first, 0)  # tells the compiler that no index is negative
    for i in range(count):
        steps[first + i] = ecg[at + 2 * i + P_LAG] - ecg[at + 2 * i]
