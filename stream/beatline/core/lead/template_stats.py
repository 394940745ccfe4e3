"""What the beats of each template are like on average, and so which template is the normal one."""

from beatline.core.base.arithmetic import approach, clamp, log2, memory_bits
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, inline_kernel
from beatline.core.base.shapes import SLOTS
from beatline.core.base.units import MEAN_STEPS, OCTAVE, SHORT_MEMORY, UNITY

from .candidates import Candidate
from .templates import NO_TEMPLATE, Templates

_LARGEST_CONTRAST = 238  # a factor of 2.7; one pause must not outweigh many beats
_FAST = 80  # of contrast: a shape that repeats 37% faster than the normal rhythm may be VT

# The normal shape is common, narrow and not early. Costs are in steps of the logarithm of a share.
_WIDTH_COST = 16  # sixteenths, per sample
_BLUNTNESS_COST = 3  # sixteenths, per step
_PAUSE_COST = 5  # sixteenths, per step of contrast
_PAUSE_RANGE = -64, 160  # the normal beats of bigeminy gain a little, and its PVCs lose a lot
_HYSTERESIS = OCTAVE // 4  # so that two equal shapes do not take turns


class Stats(Struct):
    width: Int16
    bluntness: Int16
    prominence: Int16
    pause: Int16
    p_match: Int16
    persistence: Int16  # the share of its beats that follow one of their own, and are not fast


class FeatureMeans(Struct):
    means: Array[Int16] = array(10)  # of those that `model_features` follows by template


# The last record serves a beat that has no template.
class TemplateStats(Struct):
    slots: Array[Stats] = array(SLOTS + 1)
    own: Int32


@inline_kernel
def learn(
    template_stats: TemplateStats,
    templates: Templates,
    beat: Candidate,
    width: int,
    p_match: int,
    early: int,
    pause: int,
) -> None:
    """`early` and `pause` are those of `timing`."""
    alone = templates.slot == NO_TEMPLATE
    own = SLOTS if alone else templates.slot
    bits = 0 if alone else memory_bits(templates.slots[own].count, SHORT_MEMORY)
    persists = bits > 0 and own == template_stats.own and early < _FAST
    template_stats.own = own
    stats = template_stats.slots[own]
    stats.width = approach(stats.width, width * MEAN_STEPS, bits)
    stats.bluntness = approach(stats.bluntness, beat.bluntness * MEAN_STEPS, bits)
    stats.prominence = approach(stats.prominence, beat.prominence * MEAN_STEPS, bits)
    stats.pause = approach(stats.pause, _limited(pause), bits)
    stats.p_match = approach(stats.p_match, p_match, bits)
    stats.persistence = approach(stats.persistence, UNITY if persists else 0, bits)


@inline_kernel
def becomes_dominant(template_stats: TemplateStats, templates: Templates) -> bool:
    """Whether the last beat's template has a better claim to be normal than the dominant."""
    if templates.slot == NO_TEMPLATE or templates.slot == templates.dominant:
        return False
    holder = _normality(template_stats, templates, templates.dominant)
    return _normality(template_stats, templates, templates.slot) > holder + _HYSTERESIS


@inline_kernel
def _limited(change: int) -> int:
    return clamp(change, -_LARGEST_CONTRAST, _LARGEST_CONTRAST)


@inline_kernel
def _normality(template_stats: TemplateStats, templates: Templates, slot: int) -> int:
    stats = template_stats.slots[slot]
    cost = (_WIDTH_COST * stats.width + _BLUNTNESS_COST * stats.bluntness) // MEAN_STEPS
    cost += _PAUSE_COST * clamp(stats.pause, *_PAUSE_RANGE)
    return int(log2(templates.slots[slot].share) - cost // 16)
