"""What a candidate's shape says: a beat looks like earlier beats, and noise looks like nothing.

Weights are in the points of `evidence`, per octave.
"""

import numpy as np

from .arithmetic import log2, ramp
from .kernel import Record, inline_kernel, kernel, record
from .probe import MARGIN, SPAN, bluntness, locate, match, shape_in, take_shape
from .shapes import likeness
from .templates import SLOTS
from .units import OCTAVE, elapsed, octaves, samples

# Matching a template, the more so a common one of the same height.
_LIKENESS_WEIGHT = 76
_FULL_LIKENESS = octaves(4.25)  # a correlation of 0.95; a closer match proves no more
_RARITY_WEIGHT = 21
_HEIGHT_WEIGHT = 77
_LARGEST_HEIGHT_GAP = octaves(2.125)  # beyond this it may be the gain that changed
_STRANGER = 89  # points for any shape: the first PVC matches nothing either

# Matching the last tall wave, beat or not. This is how a new shape or a new gain gets in.
_ECHO_WEIGHT = 22
_FAINTEST_ECHO = octaves(1.9375)  # a correlation of 0.74, which noise often reaches
_ECHO_HEIGHT_COST = 60  # steps of likeness for an octave between the two heights
_ECHO_DEPTH = octaves(0.8125)  # a wave this much lower does not replace the last tall one ...
_ECHO_FADE = samples(0.045)  # ... and the depth grows by a step in this time
_REPEATING = octaves(2.75), octaves(5.6875)  # an echo this close is a rhythm, as in VT

# T waves and movement are blunter than a QRS, and muscle noise is sharper.
_BLUNT = octaves(4.8125), octaves(7.3125)
_BLUNT_WEIGHT = 53
_BLUNT_EXCUSE = 2  # steps of bluntness that a step of repetition cancels
_SHARP = octaves(3)
_SHARP_WEIGHT = 19

ECHO = record(slope=(np.int16, SPAN), height=np.int32, time=np.int32)


@kernel
def describe(
    candidate: Record, probe: Record, filters: Record, templates: Record, echo: Record
) -> None:
    locate(probe, filters, candidate.time, templates.slots[templates.dominant].polarity)
    take_shape(probe, filters, probe.time)
    candidate.described = 1
    candidate.time = probe.time
    candidate.fine = probe.fine
    candidate.polarity = probe.polarity
    candidate.bluntness = bluntness(probe)

    echoed = _hear_echo(candidate, probe, echo)
    candidate.repetition = ramp(echoed, *_REPEATING)
    points = _recognise(candidate, probe, templates)
    points += _ECHO_WEIGHT * ramp(echoed, _FAINTEST_ECHO, _FULL_LIKENESS)
    blunt = candidate.bluntness - _BLUNT_EXCUSE * candidate.repetition
    points -= _BLUNT_WEIGHT * ramp(blunt, *_BLUNT)
    points -= _SHARP_WEIGHT * max(_SHARP - candidate.bluntness, 0)
    candidate.familiarity = points // OCTAVE


@inline_kernel
def _recognise(candidate: Record, probe: Record, templates: Record) -> int:
    usual_share = log2(templates.slots[templates.dominant].share)
    best = _STRANGER * OCTAVE
    candidate.likeness = 0
    for turn in range(SLOTS):  # the dominant first, which mostly leaves the rest no chance
        template = templates.slots[(templates.dominant + turn) & (SLOTS - 1)]
        if not template.count:
            continue
        cost = _RARITY_WEIGHT * max(usual_share - log2(template.share), 0)
        cost += _HEIGHT_WEIGHT * min(abs(candidate.height - template.height), _LARGEST_HEIGHT_GAP)
        if turn == 0 or _LIKENESS_WEIGHT * _FULL_LIKENESS - cost > best:
            alike = min(likeness(match(probe, template.slope)), _FULL_LIKENESS)
            best = max(best, _LIKENESS_WEIGHT * alike - cost)
            if turn == 0:
                candidate.likeness = alike
                if alike == _FULL_LIKENESS:
                    break
    return int(best)


@inline_kernel
def _hear_echo(candidate: Record, probe: Record, echo: Record) -> int:
    echoed = likeness(match(probe, echo.slope))
    echoed -= _ECHO_HEIGHT_COST * abs(candidate.height - echo.height) // OCTAVE
    fade = elapsed(echo.time, candidate.time) // _ECHO_FADE
    if candidate.height > echo.height - _ECHO_DEPTH - fade:
        echo.height = candidate.height
        echo.time = candidate.time
        slope = shape_in(probe).slope
        for i in range(SPAN):
            echo.slope[i] = slope[MARGIN + i]
    return int(echoed)
