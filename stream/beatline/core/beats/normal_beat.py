"""The P and T waves of the patient's normal beat, and how closely normal beats keep to them."""

import numpy as np

from beatline.core.base.arithmetic import approach, memory_bits
from beatline.core.base.kernel import Record, inline_kernel, record
from beatline.core.base.shapes import blend, correlation, count_up
from beatline.core.base.units import UNITY, fraction, octaves

from .templates import USUAL_STEPS
from .waves import P_SPAN, SIZE_STEPS, T_SPAN

_MEMORY_BITS = 4  # about 16 beats
_ON_TIME = 16  # of contrast: a beat up to 6% early is taken to come from the sinus node
_EARLY_P = 32  # of contrast: past 13% the P wave is ectopic, or lies on the T wave before
_FIRST_MATCH = fraction(0.94)  # typical values, for the beat that starts a new normal
_FIRST_DISTANCE = fraction(0.024)
_FOREIGN = fraction(0.54)  # a distance that no noise explains, with three usual ones added
_LEAST_GROWTH = 4 * USUAL_STEPS  # lets the usual distance rise from nothing
_HEIGHT_PER_SIZE = octaves(4.5)  # about what a wide PVC has

NORMAL_BEAT = record(
    p=(np.int16, P_SPAN),
    t=(np.int16, T_SPAN),
    t_size=np.int32,
    usual_t_match=np.int32,
    count=np.int32,
    # How the last beat compared.
    p_match=np.int32,
    t_match=np.int32,
)


@inline_kernel
def compare(normal_beat: Record, waves: Record) -> None:
    normal_beat.p_match = correlation(normal_beat.p, waves.p, 0, P_SPAN)
    normal_beat.t_match = correlation(normal_beat.t, waves.t, 0, T_SPAN)


@inline_kernel
def t_height(normal_beat: Record) -> int:
    """The T wave's size, on the scale of a candidate's height."""
    return int(normal_beat.t_size // SIZE_STEPS + _HEIGHT_PER_SIZE)


@inline_kernel
def restart(normal_beat: Record, templates: Record, waves: Record) -> None:
    """Make the last beat's template the dominant one."""
    templates.dominant = templates.slot
    templates.distance = _FIRST_DISTANCE
    templates.usual_distance = _FIRST_DISTANCE * USUAL_STEPS
    templates.slope_match = templates.body_match = UNITY - _FIRST_DISTANCE
    normal_beat.count = 0
    normal_beat.p_match = normal_beat.t_match = normal_beat.usual_t_match = _FIRST_MATCH
    normal_beat.t_size = waves.t_size


@inline_kernel
def learn(normal_beat: Record, waves: Record, early: int) -> None:
    """Take in a beat of normal shape."""
    normal_beat.count = count_up(normal_beat.count)
    bits = memory_bits(normal_beat.count, _MEMORY_BITS)
    blend(normal_beat.t, waves.t, 0, T_SPAN, normal_beat.count, bits)
    normal_beat.t_size = approach(normal_beat.t_size, waves.t_size, bits)
    normal_beat.usual_t_match = approach(normal_beat.usual_t_match, normal_beat.t_match, bits)
    if early < _EARLY_P or normal_beat.count == 1:
        blend(normal_beat.p, waves.p, 0, P_SPAN, normal_beat.count, bits)


@inline_kernel
def learn_spread(templates: Record, early: int) -> None:
    """Timing, not shape, picks the beats: in noise the usual distance has to grow."""
    usual = templates.usual_distance
    if early < _ON_TIME and templates.distance < _FOREIGN + 3 * usual // USUAL_STEPS:
        distance = min(templates.distance * USUAL_STEPS, 3 * usual + _LEAST_GROWTH)
        templates.usual_distance = approach(usual, distance, _MEMORY_BITS)
