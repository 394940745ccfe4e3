"""Whether a beat can be read at all. One that cannot is Q, whatever a model would guess."""

from beatline.core.base.clocks import CLOCK_MASK
from beatline.core.base.filters import segment_at
from beatline.core.base.kernel import Record, inline_kernel
from beatline.core.base.reports import VENTRICULAR
from beatline.core.base.units import octaves, samples

from .templates import NO_TEMPLATE

_QRS_REACH = samples(0.100)
# From here on a third of the V calls on new shapes are wrong, on the tuning records.
TOO_NOISY = octaves(0.875)
_RECURRING = 3  # beats of one shape; noise seldom repeats itself twice
_MASKING_DEPTH = octaves(0.75)  # under the beat; a blocked P wave is lower
_SURE = 150  # points
_LEARNING, _PLAIN = 8, octaves(3)  # normal beats so far, and prominence
_WIDE = samples(0.120)


@inline_kernel
def may_hide_a_beat(state: Record) -> bool:
    """Whether the interval before this beat may be long for an artifact, and not for the heart."""
    beat = state.decision.beat[0]
    masked = state.decision.passed_before > beat.height - _MASKING_DEPTH
    return bool(masked or beat.points < _SURE)


@inline_kernel
def is_plain_early_pvc(state: Record) -> bool:
    """The model doubts every odd beat at the start, but noise does not repeat a clear, wide one."""
    shapes = state.templates
    if state.reports.label != VENTRICULAR or shapes.slot == NO_TEMPLATE or state.rr_model.noise:
        return False
    learning = shapes.slots[shapes.dominant].count <= _LEARNING
    recurs = shapes.slots[shapes.slot].count > 1 and state.waves.duration >= _WIDE
    return bool(learning and recurs and state.decision.beat[0].prominence >= _PLAIN)


@inline_kernel
def is_readable(state: Record) -> bool:
    time, shapes = state.decision.beat[0].time, state.templates
    onset = segment_at(state.filters, (time - _QRS_REACH) & CLOCK_MASK)
    if onset != segment_at(state.filters, (time + _QRS_REACH) & CLOCK_MASK):
        return False
    if shapes.slot == NO_TEMPLATE:
        return False
    # With no normal beat to compare it with, a wide one may as well be a PVC as a conducted one.
    learning = shapes.slot == shapes.dominant and state.surroundings.count <= _RECURRING
    if learning and state.waves.duration >= _WIDE and shapes.slots[shapes.slot].count < _RECURRING:
        return False
    known = shapes.slot == shapes.dominant or shapes.slots[shapes.slot].count >= _RECURRING
    return bool(known or state.rr_model.noise < TOO_NOISY)
