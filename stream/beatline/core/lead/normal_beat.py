"""The P and T waves of the patient's normal beat, and how closely normal beats keep to them."""

from beatline.core.base.arithmetic import approach, log2, memory_bits
from beatline.core.base.filters import ENVELOPE_PER_MV
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, inline_kernel
from beatline.core.base.shapes import blend, correlation, count_up
from beatline.core.base.units import (
    MEAN_STEPS,
    MEDIUM_MEMORY,
    UNITS_PER_MV,
    UNITY,
    fraction,
    octaves,
)

from .templates import Templates
from .waves import P_SPAN, SIZE_STEPS, T_SPAN, Waves

_ON_TIME = 16  # of contrast: a beat up to 6% early is taken to come from the sinus node
_EARLY_P = 32  # of contrast: past 13% the P wave is ectopic, or lies on the T wave before
_FIRST_MATCH = fraction(0.94)  # typical values, for the beat that starts a new normal
_FIRST_DISTANCE = fraction(0.024)
_FOREIGN = fraction(0.54)  # a distance that no noise explains, with three usual ones added
_LEAST_GROWTH = 4 * MEAN_STEPS  # lets the usual distance rise from nothing
_HEIGHT_PER_SIZE = octaves(4.5)  # about what a wide PVC has
_STEPS = 16  # means are kept this much finer than what they follow
# Those of a narrow beat of 1 mV stand in until there has been one.
_TYPICAL_HEIGHT, TYPICAL_SIZE = log2(ENVELOPE_PER_MV), log2(2 * UNITS_PER_MV)


class NormalBeat(Struct):
    p: Array[Int16] = array(P_SPAN)
    t: Array[Int16] = array(T_SPAN)
    t_size: Int32
    usual_t_match: Int32
    count: Int32
    # How the last beat compared.
    p_match: Int32
    t_match: Int32


class NormalSize(Struct):
    """Of the patient's clear, usual beats. Unlike the signal level, it never decays in a pause."""

    height: Int32  # logarithms, times _STEPS
    size: Int32
    count: Int32
    baseline: Int32  # the smoothed ECG just before the last of them
    has_baseline: Int32


@inline_kernel
def compare(normal_beat: NormalBeat, waves: Waves) -> None:
    normal_beat.p_match = correlation(normal_beat.p, waves.p, 0, P_SPAN)
    normal_beat.t_match = correlation(normal_beat.t, waves.t, 0, T_SPAN)


@inline_kernel
def t_height(normal_beat: NormalBeat) -> int:
    """The T wave's size, on the scale of a candidate's height."""
    return int(normal_beat.t_size // SIZE_STEPS + _HEIGHT_PER_SIZE)


@inline_kernel
def restart(normal_beat: NormalBeat, templates: Templates, waves: Waves) -> None:
    """Make the last beat's template the dominant one."""
    templates.dominant = templates.slot
    templates.distance = _FIRST_DISTANCE
    templates.usual_distance = _FIRST_DISTANCE * MEAN_STEPS
    templates.slope_match = templates.body_match = UNITY - _FIRST_DISTANCE
    normal_beat.count = 0
    normal_beat.p_match = normal_beat.t_match = normal_beat.usual_t_match = _FIRST_MATCH
    normal_beat.t_size = waves.t_size


@inline_kernel
def learn(normal_beat: NormalBeat, waves: Waves, early: int) -> None:
    """Take in a beat of normal shape."""
    normal_beat.count = count_up(normal_beat.count)
    bits = memory_bits(normal_beat.count, MEDIUM_MEMORY)
    blend(normal_beat.t, waves.t, 0, T_SPAN, normal_beat.count, bits)
    normal_beat.t_size = approach(normal_beat.t_size, waves.t_size, bits)
    normal_beat.usual_t_match = approach(normal_beat.usual_t_match, normal_beat.t_match, bits)
    if early < _EARLY_P or normal_beat.count == 1:
        blend(normal_beat.p, waves.p, 0, P_SPAN, normal_beat.count, bits)


@inline_kernel
def learn_spread(templates: Templates, early: int) -> None:
    """Timing, not shape, picks the beats: in noise the usual distance has to grow."""
    usual = templates.usual_distance
    if early < _ON_TIME and templates.distance < _FOREIGN + 3 * usual // MEAN_STEPS:
        distance = min(templates.distance * MEAN_STEPS, 3 * usual + _LEAST_GROWTH)
        templates.usual_distance = approach(usual, distance, MEDIUM_MEMORY)


@inline_kernel
def learn_size(normal: NormalSize, height: int, size: int) -> None:
    normal.count = min(normal.count + 1, 1 << MEDIUM_MEMORY)
    bits = memory_bits(normal.count, MEDIUM_MEMORY)
    normal.height = approach(normal.height, height * _STEPS, bits)
    normal.size = approach(normal.size, size * _STEPS, bits)


@inline_kernel
def beat_height(normal: NormalSize) -> int:
    return normal.height // _STEPS if normal.count else _TYPICAL_HEIGHT


@inline_kernel
def beat_size(normal: NormalSize) -> int:
    return normal.size // _STEPS if normal.count else TYPICAL_SIZE
