"""Whether a beat can be read at all. One that cannot is Q, whatever a model would guess."""

from beatline.core.base.clocks import CLOCK_MASK
from beatline.core.base.filters import segment_at
from beatline.core.base.kernel import Record, inline_kernel
from beatline.core.base.units import octaves, samples

from .templates import NO_TEMPLATE

_QRS_REACH = samples(0.100)
# From here on a third of the V calls on new shapes are wrong, on the tuning records.
TOO_NOISY = octaves(0.875)
_RECURRING = 3  # beats of one shape; noise seldom repeats itself twice


@inline_kernel
def is_readable(state: Record) -> bool:
    time, shapes = state.decision.beat[0].time, state.templates
    onset = segment_at(state.filters, (time - _QRS_REACH) & CLOCK_MASK)
    if onset != segment_at(state.filters, (time + _QRS_REACH) & CLOCK_MASK):
        return False
    if shapes.slot == NO_TEMPLATE:
        return False
    known = shapes.slot == shapes.dominant or shapes.slots[shapes.slot].count >= _RECURRING
    return bool(known or state.rr_model.noise < TOO_NOISY)
