"""The patient's own QRS shapes."""

import numpy as np

from .arithmetic import approach
from .filters import smooth_at
from .kernel import Record, Vector, kernel, record
from .shapes import correlation, normalise, summit
from .units import UNITY, fraction, samples

SLOTS = 8
NO_TEMPLATE = -1
SPAN = samples(0.160)  # of the compared stretch, centred on the R wave
MARGIN = 1

_SAME_SHAPE = 900
_SHAPE_BITS = 3
_SHARE_BITS = 6
_FULL_SHARE = 1 << 14

TEMPLATE = record(
    slope=(np.int16, SPAN),
    share=np.int16,
    count=np.int16,
    height=np.int16,
    polarity=np.int16,
)

TEMPLATES = record(
    slots=(TEMPLATE, SLOTS),
    dominant=np.int32,
    probe=(np.int16, SPAN + 2 * MARGIN),
    scratch=(np.int32, SPAN + 2 * MARGIN),
)


@kernel
def load_probe(templates: Record, filters: Record, time: int) -> int:
    first = time - SPAN // 2 - MARGIN
    for i in range(SPAN + 2 * MARGIN):
        templates.scratch[i] = smooth_at(filters, first + i + 1) - smooth_at(filters, first + i - 1)
    return normalise(templates.scratch, templates.probe, MARGIN, SPAN)


@kernel
def match(templates: Record, shape: Vector) -> int:
    return summit(
        correlation(shape, templates.probe, MARGIN - 1, SPAN),
        correlation(shape, templates.probe, MARGIN, SPAN),
        correlation(shape, templates.probe, MARGIN + 1, SPAN),
    )


@kernel
def learn(templates: Record, height: int, polarity: int, trusted: bool) -> int:
    best = 0
    best_match = -UNITY
    rarest = 0
    for slot in range(SLOTS):
        template = templates.slots[slot]
        if template.count:
            found = match(templates, template.slope)
            if found > best_match:
                best, best_match = slot, found
        template.share -= (template.share + (1 << _SHARE_BITS) - 1) >> _SHARE_BITS
        if template.share < templates.slots[rarest].share:
            rarest = slot
    if best_match < _SAME_SHAPE:
        if not trusted:
            return NO_TEMPLATE
        best = rarest
        templates.slots[best].count = 0
        templates.slots[best].share = 0
    template = templates.slots[best]
    bits = 0 if template.count == 0 else (1 if template.count < 3 else _SHAPE_BITS)
    for i in range(SPAN):
        templates.scratch[i] = approach(template.slope[i], templates.probe[MARGIN + i], bits)
    normalise(templates.scratch, template.slope, 0, SPAN)
    template.height = approach(template.height, height, min(bits, 2))
    template.polarity = polarity
    template.count = min(template.count + 1, 1000)
    template.share += _FULL_SHARE >> _SHARE_BITS
    if template.share > templates.slots[templates.dominant].share:
        templates.dominant = best
    return best
