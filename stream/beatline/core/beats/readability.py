"""What a beat can be called, whatever a model would guess. One that cannot be read is Q."""

from beatline.core.base.clocks import CLOCK_MASK
from beatline.core.base.filters import segment_at
from beatline.core.base.kernel import Record, inline_kernel
from beatline.core.base.reports import NORMAL, UNREADABLE, VENTRICULAR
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
_EARLY, _FULL_PAUSE = 10, 10  # of those features: 4% off the sinus interval, and off two of them
_CLIMBING = 16  # of contrast: 6% from one interval to the next


@inline_kernel
def may_hide_a_beat(state: Record) -> bool:
    """Whether the interval before this beat may be long for an artifact, and not for the heart."""
    beat = state.decision.beat[0]
    masked = state.decision.passed_before > beat.height - _MASKING_DEPTH
    return bool(masked or beat.points < _SURE)


@inline_kernel
def least_label(state: Record) -> int:
    """The model doubts a new shape. But a wide, early beat in a clean ECG is not normal, and noise
    does not repeat one. Gives NORMAL to leave the beat to the model.
    """
    shapes, features = state.templates, state.features
    odd = state.reports.label == VENTRICULAR and state.waves.duration >= _WIDE
    if not odd or shapes.slot == NO_TEMPLATE or state.rr_model.noise:
        return NORMAL
    early, count = features.early > _EARLY, shapes.slots[shapes.slot].count
    learning = shapes.slots[shapes.dominant].count <= _LEARNING
    clear = learning and state.decision.beat[0].prominence >= _PLAIN
    if count > 1 and (clear or (early and abs(features.compensation) < _FULL_PAUSE)):
        return VENTRICULAR
    return UNREADABLE if early and count <= _RECURRING else NORMAL


@inline_kernel
def is_on_time(state: Record) -> bool:
    """A sinus rate that climbs may pass for an atrial run, but has no sudden step."""
    return bool(not state.model_features.sinus.run and state.features.shortening < _CLIMBING)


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
    # Knocks on a device that is not worn are all unlike, and so none of them is the normal beat.
    recurred = max(shapes.slots[shapes.slot].count, shapes.slots[shapes.dominant].count) > 1
    if not recurred and state.surroundings.count > _RECURRING:
        return False
    known = shapes.slot == shapes.dominant or shapes.slots[shapes.slot].count >= _RECURRING
    return bool(known or state.rr_model.noise < TOO_NOISY)
