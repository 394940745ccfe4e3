"""Sort beats into the patient's own shapes, and keep a running mean of each.

A distance is in steps of 1/UNITY, like one minus a correlation.
"""

from beatline.core.base.arithmetic import approach, clamp, memory_bits
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, inline_kernel, kernel
from beatline.core.base.shapes import SLOTS, blend, correlation, count_up
from beatline.core.base.units import BRIEF_MEMORY, LONG_MEMORY, MEAN_STEPS, UNITY, fraction, octaves

from .candidates import Candidate
from .fiducial import MARGIN, SPAN, Fiducial, match, shape_in
from .waves import SIZE_STEPS, Waves

NO_TEMPLATE = -1

_BODY_WEIGHT = 14  # sixteenths of the slope's weight in a distance: the baseline disturbs it more
_SIZE_WEIGHT = 12  # sixteenths, of the squared gap in size
_SIZE_GAP = 1, octaves(1.0625)  # breathing makes the first; past the second it may be the gain

# A beat is of the dominant shape within a multiple of the distance that such beats usually have.
_USUAL_MULTIPLE = 2
_DOMINANT_REACH = fraction(0.058), fraction(0.145)
_OTHER_REACH = fraction(0.137)  # ectopic shapes vary more, and have no usual distance of their own
_SETTLED = 5  # beats that a template needs before its usual distance is trusted
_MERGE_SHARE = 10  # sixteenths of the reach, within which two templates are one shape
_TRUSTED = octaves(0.625)  # the prominence that a new shape needs to get a template

_SHARE_BITS = 7  # a share follows about 128 beats
_FULL_SHARE = 1 << 14


class Template(Struct):
    slope: Array[Int16] = array(SPAN)
    body: Array[Int16] = array(SPAN)
    size: Int16
    height: Int16
    polarity: Int16
    count: Int16  # 0 for a free slot
    share: Int16


class Templates(Struct):
    slots: Array[Template] = array(SLOTS)
    dominant: Int32
    usual_distance: Int32  # of beats that are on time from the dominant, times MEAN_STEPS
    # How the last beat compared.
    slot: Int32
    slope_match: Int32
    body_match: Int32
    distance: Int32
    own_distance: Int32
    is_normal: Int32  # whether it has the dominant shape, or one as near as that allows


@inline_kernel
def dominant(templates: Templates) -> Template:
    return templates.slots[templates.dominant]


@kernel
def sort(templates: Templates, fiducial: Fiducial, waves: Waves, beat: Candidate) -> None:
    """Find or make the beat's template, and blend the beat into it."""
    usual = dominant(templates)
    slot = _nearest(templates, fiducial, waves)
    within = reach(templates)
    if templates.own_distance > (within if slot == templates.dominant else _other(within)):
        if usual.count and beat.prominence < _TRUSTED:
            templates.slot = NO_TEMPLATE
            return
        slot = _rarest(templates) if usual.count else templates.dominant
        templates.slots[slot].count = templates.slots[slot].share = 0
    elif slot != templates.dominant and apart(templates, slot) < within * _MERGE_SHARE // 16:
        usual.share = min(usual.share + templates.slots[slot].share, _FULL_SHARE)
        templates.slots[slot].count = templates.slots[slot].share = 0
        slot = templates.dominant
    templates.slot = slot

    template = templates.slots[slot]
    template.count = count = count_up(template.count)
    bits = memory_bits(count, LONG_MEMORY)  # too slow for similar PVCs to drag the shape along
    blend(template.slope, shape_in(fiducial).slope, MARGIN, SPAN, count, bits)
    blend(template.body, waves.body, 0, SPAN, count, bits)
    template.size = approach(template.size, waves.body_size, bits)
    template.height = approach(template.height or beat.height, beat.height, min(bits, BRIEF_MEMORY))
    template.polarity = beat.polarity


@inline_kernel
def count_share(templates: Templates, slower_bits: int) -> None:
    """Add the last beat to its template's share, and let all shares fade."""
    bits = _SHARE_BITS + slower_bits
    for slot in range(SLOTS):
        templates.slots[slot].share -= (templates.slots[slot].share + (1 << bits) - 1) >> bits
    if templates.slot != NO_TEMPLATE:
        templates.slots[templates.slot].share += _FULL_SHARE >> bits


@inline_kernel
def reach(templates: Templates) -> int:
    """The distance within which a beat is of the dominant shape."""
    if dominant(templates).count < _SETTLED:
        return _OTHER_REACH
    return clamp(templates.usual_distance * _USUAL_MULTIPLE // MEAN_STEPS, *_DOMINANT_REACH)


@kernel
def apart(templates: Templates, slot: int) -> int:
    """The distance from a template to the dominant one."""
    one, other = templates.slots[slot], dominant(templates)
    slopes = correlation(one.slope, other.slope, 0, SPAN)
    return _distance(slopes, correlation(one.body, other.body, 0, SPAN), one.size - other.size)


@inline_kernel
def _other(dominant_reach: int) -> int:
    return max(dominant_reach, _OTHER_REACH)


@inline_kernel
def _nearest(templates: Templates, fiducial: Fiducial, waves: Waves) -> int:
    nearest: int = templates.dominant
    for turn in range(SLOTS):
        slot = (templates.dominant + turn) & (SLOTS - 1)
        template = templates.slots[slot]
        if turn and not template.count:
            continue
        slopes = match(fiducial, template.slope)
        bodies = correlation(template.body, waves.body, 0, SPAN)
        distance = _distance(slopes, bodies, template.size - waves.body_size)
        if turn == 0:
            templates.slope_match, templates.body_match = slopes, bodies
            templates.distance = templates.own_distance = distance
            if 2 * distance <= reach(templates):  # most beats, which then cost one comparison
                break
        elif distance < templates.own_distance:
            nearest, templates.own_distance = slot, distance
    return nearest


@inline_kernel
def _rarest(templates: Templates) -> int:
    rarest: int = (templates.dominant + 1) & (SLOTS - 1)
    for turn in range(2, SLOTS):
        slot = (templates.dominant + turn) & (SLOTS - 1)
        if templates.slots[slot].share < templates.slots[rarest].share:
            rarest = slot
    return rarest


@inline_kernel
def _distance(slope_match: int, body_match: int, size_gap: int) -> int:
    gap = clamp(abs(size_gap) // SIZE_STEPS, *_SIZE_GAP) - _SIZE_GAP[0]
    rest = _BODY_WEIGHT * (UNITY - body_match) + _SIZE_WEIGHT * gap * gap
    return max(UNITY - slope_match + rest // 16, 0)
