"""Whether a beat can be read at all. One that cannot is Q, whatever a model would guess."""

from .filters import stretch_at
from .kernel import Record, inline_kernel
from .templates import NO_TEMPLATE
from .units import CLOCK_MASK, octaves, samples

_QRS_REACH = samples(0.100)
# From here on a third of the V calls on unfamiliar shapes are wrong, on the tuning records.
TOO_NOISY = octaves(0.875)
_FAMILIAR = 3  # beats of one shape; noise seldom repeats itself twice


@inline_kernel
def is_legible(state: Record) -> bool:
    time, shapes = state.qrs.beat[0].time, state.templates
    onset = stretch_at(state.filters, (time - _QRS_REACH) & CLOCK_MASK)
    if onset != stretch_at(state.filters, (time + _QRS_REACH) & CLOCK_MASK):
        return False
    if shapes.slot == NO_TEMPLATE:
        return False
    familiar = shapes.slot == shapes.dominant or shapes.slots[shapes.slot].count >= _FAMILIAR
    return bool(familiar or state.spacing.noise < TOO_NOISY)
