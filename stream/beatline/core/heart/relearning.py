"""After an outage the electrodes may be elsewhere. The first beats tell whether they are.

If the normal beat comes back, all that was learnt stands. If another shape recurs, that is the new
normal beat, unless it is wide and much faster than the patient was: then it is a VT.
"""

from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.base.shapes import RECURRING, SLOTS
from beatline.core.base.units import FINE_STEPS, samples
from beatline.core.lead import signal_level
from beatline.core.lead.state import Lead
from beatline.core.lead.templates import NO_TEMPLATE, dominant

from .timing import Timing

_BEGUN = 1 << SLOTS  # in `lead.doubt`, over a bit for each shape that has been seen since
_RACING_RR = samples(0.6) * FINE_STEPS
_FASTER = 5  # than the normal rhythm, by one part in so many
_WIDE = samples(0.1)


@kernel
def begin(lead: Lead) -> None:
    """Look for beats of any size and polarity."""
    usual = dominant(lead.templates)
    lead.doubt = _BEGUN * (usual.count > 0)
    usual.height = usual.polarity = 0
    signal_level.forget(lead.signal_level)


@inline_kernel
def had_knocks(lead: Lead) -> bool:
    """Waves that stopped without recurring were no beats, and must not set the size of one."""
    usual = dominant(lead.templates)
    are_over = usual.height and not lead.signal_level.has_beat
    return bool(are_over and max(usual.count, lead.normal_size.count) < RECURRING)


@inline_kernel
def is_racing(lead: Lead, timing: Timing) -> bool:
    rr = min(timing.rr or timing.next_rr, timing.next_rr)
    usual = min(_RACING_RR, timing.normal_rr - timing.normal_rr // _FASTER)
    return bool(rr < usual and lead.waves.duration >= _WIDE)


@inline_kernel
def has_moved(lead: Lead, timing: Timing) -> bool:
    """For a beat that has been sorted. If so, all other shapes are forgotten."""
    shapes = lead.templates
    if shapes.slot == shapes.dominant:
        lead.doubt = 0
    if not lead.doubt or shapes.slot == NO_TEMPLATE or is_racing(lead, timing):
        return False
    if not lead.doubt >> shapes.slot & 1:
        lead.doubt |= 1 << shapes.slot
        return False
    for slot in range(SLOTS):
        if slot != shapes.slot:
            shapes.slots[slot].count = shapes.slots[slot].share = 0
    lead.doubt = lead.normal_size.count = lead.p_wave.count = lead.background.count = 0
    lead.bare_p.count = lead.t_wave.count = lead.averaged_beat.count = 0
    lead.averaged_beat.has_moved = True
    return True
