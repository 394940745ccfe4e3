"""What the beats of each template are like on average, and so which template is the normal one."""

import numpy as np

from .arithmetic import approach, clamp, log2, memory_bits
from .kernel import Record, inline_kernel, record
from .templates import NO_TEMPLATE, SLOTS
from .units import OCTAVE, UNITY

STEPS = 16  # widths, bluntness and prominence are kept this much finer, for smooth means

_MEMORY_BITS = 3  # a trait follows about eight beats
_LARGEST_CONTRAST = 238  # a factor of 2.7; one pause must not outweigh many beats
_HURRIED = 80  # of contrast: a shape that repeats 37% faster than the normal rhythm may be VT

# The normal shape is common, narrow and not early. Costs are in steps of the logarithm of a share.
_WIDTH_COST = 16  # sixteenths, per sample
_BLUNTNESS_COST = 3  # sixteenths, per step
_PAUSE_COST = 5  # sixteenths, per step of contrast
_PAUSE_RANGE = -64, 160  # the normal beats of bigeminy gain a little, and its PVCs lose a lot
_INCUMBENCY = OCTAVE // 4  # so that two equal shapes do not take turns

TRAIT = record(
    width=np.int16,
    bluntness=np.int16,
    prominence=np.int16,
    pause=np.int16,
    p_match=np.int16,
    persistence=np.int16,  # the share of its beats that follow one of their own, unhurried
)

# The last record serves a beat that has no template.
TRAITS = record(slots=(TRAIT, SLOTS + 1), own=np.int32)


@inline_kernel
def learn(
    traits: Record, templates: Record, beat: Record, timing: Record, width: int, p_match: int
) -> None:
    alone = templates.slot == NO_TEMPLATE
    own = SLOTS if alone else templates.slot
    bits = 0 if alone else memory_bits(templates.slots[own].count, _MEMORY_BITS)
    persists = bits > 0 and own == traits.own and timing.early < _HURRIED
    traits.own = own
    trait = traits.slots[own]
    trait.width = approach(trait.width, width * STEPS, bits)
    trait.bluntness = approach(trait.bluntness, beat.bluntness * STEPS, bits)
    trait.prominence = approach(trait.prominence, beat.prominence * STEPS, bits)
    trait.pause = approach(trait.pause, _limited(timing.pause), bits)
    trait.p_match = approach(trait.p_match, p_match, bits)
    trait.persistence = approach(trait.persistence, UNITY if persists else 0, bits)


@inline_kernel
def takes_over(traits: Record, templates: Record) -> bool:
    """Whether the last beat's template has a better claim to be normal than the dominant."""
    if templates.slot == NO_TEMPLATE or templates.slot == templates.dominant:
        return False
    holder = _merit(traits, templates, templates.dominant)
    return _merit(traits, templates, templates.slot) > holder + _INCUMBENCY


@inline_kernel
def _limited(change: int) -> int:
    return clamp(change, -_LARGEST_CONTRAST, _LARGEST_CONTRAST)


@inline_kernel
def _merit(traits: Record, templates: Record, slot: int) -> int:
    trait = traits.slots[slot]
    cost = (_WIDTH_COST * trait.width + _BLUNTNESS_COST * trait.bluntness) // STEPS
    cost += _PAUSE_COST * clamp(trait.pause, *_PAUSE_RANGE)
    return int(log2(templates.slots[slot].share) - cost // 16)
