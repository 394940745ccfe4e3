"""How much one candidate, taken alone, looks like a beat.

Evidence is in points: above 0 speaks for a beat, and a clean, typical one has about 500. Weights
are points per octave. They and their limits minimise the errors on the tuning records.
"""

from beatline.core.base.arithmetic import log2, ramp
from beatline.core.base.clocks import elapsed
from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.base.shapes import RECURRING, SLOTS, likeness
from beatline.core.base.units import OCTAVE, TICK, fraction, octaves, samples

from . import alignment, fiducial
from .candidates import Candidate, oldest_undescribed
from .fiducial import (
    MARGIN,
    SPAN,
    Fiducial,
    LastWave,
    bluntness,
    match,
    release_shape,
    shape_in,
    take_shape,
)
from .noise_level import NEAR_REACH, NoiseLevel, around
from .state import Lead
from .templates import Template, Templates, dominant

# Matching a template, the more so a common one of the same height.
_LIKENESS_WEIGHT = 76
FULL_LIKENESS = octaves(4.25)  # a correlation of 0.95; a closer match proves no more
_RARITY_WEIGHT = 21
_HEIGHT_WEIGHT = 77
_LARGEST_HEIGHT_GAP = octaves(2.125)  # beyond this it may be the gain that changed
_UNKNOWN_SHAPE = 89  # points for any shape: the first PVC matches nothing either

# Matching the last tall wave, beat or not. This is how a new shape or a new gain gets in.
_REPEAT_WEIGHT = 22
_WEAKEST_REPEAT = octaves(1.9375)  # a correlation of 0.74, which noise often reaches
_REPEAT_HEIGHT_COST = 60  # steps of likeness for an octave between the two heights
_REPLACE_DEPTH = octaves(0.8125)  # a wave this much lower does not replace the last tall one ...
_REPLACE_FADE = samples(0.045)  # ... and the depth grows by a step in this time
_REPEATING = octaves(2.75), octaves(5.6875)  # a repeat this close is a rhythm, as in VT

# T waves and movement are blunter than a QRS, and muscle noise is sharper.
_BLUNT = octaves(4.8125)
_BLUNT_WEIGHT = 53
_BLUNT_EXCUSE = 2  # steps of bluntness that a step of repetition cancels
_SHARP = octaves(3)
_SHARP_WEIGHT = 19

# An R peak moves to where the normal beat fits, if that is known and fits better than a PVC would.
_ALIGNED = fraction(0.88)
_ALIGNED_DEPTH = octaves(1.5)  # under the normal beat: so low a wave hides none

_OFFSET = 200  # points that any wave must make up

# Standing out of the noise level, over about one RR interval and over the wave's own skirts.
_WIDE_REACH = samples(0.640) // TICK
_WIDE_WEIGHT = 100
_NEAR_WEIGHT = 20
_FULL_PROMINENCE = octaves(4.125)

# Being about as tall as recent beats. Too low is worse than too tall, which a PVC often is.
_LOW = octaves(1)
_LOW_WEIGHT = 64
_TALL = octaves(0.1875), octaves(3)
_TALL_WEIGHT = 23

# A wave far lower than its neighbours is a P or T wave, whatever its shape. After a fall in gain
# the neighbours are low too.
_UNDER_NEIGHBOURS_WEIGHT = 131


@kernel
def locate(lead: Lead) -> None:
    """Find the R peak of the oldest candidate that is not yet described."""
    candidate, usual = oldest_undescribed(lead.candidates), dominant(lead.templates)
    fiducial.locate(lead.fiducial, lead.filters, candidate.time, usual.polarity)
    take_shape(lead.fiducial, lead.filters, lead.fiducial.time)
    candidate.likeness = _likeness(lead.fiducial, usual)


@kernel
def align(lead: Lead) -> None:
    """Move the R peak that was located, if the normal beat fits better beside it."""
    candidate, usual = oldest_undescribed(lead.candidates), dominant(lead.templates)
    point = lead.fiducial
    candidate.aligned_likeness, candidate.slide = candidate.likeness, 0
    too_low = candidate.height < usual.height - _ALIGNED_DEPTH
    if candidate.likeness == FULL_LIKENESS or too_low or not usual.count:
        return
    fit = alignment.search(lead.alignment, lead.filters, candidate.time, usual.slope)
    candidate.aligned_likeness = likeness(fit)
    time = lead.alignment.time
    candidate.slide = min(elapsed(time, point.time), elapsed(point.time, time))
    if fit >= _ALIGNED and candidate.slide > MARGIN and usual.count >= RECURRING:
        point.time, point.fine, point.polarity = time, 0, usual.polarity
        release_shape(point)
        take_shape(point, lead.filters, time)
        candidate.likeness = _likeness(point, usual)


@kernel
def score_shape(lead: Lead) -> None:
    """Of the candidate that was located."""
    candidate, point = oldest_undescribed(lead.candidates), lead.fiducial
    candidate.described = 1
    candidate.time = point.time
    candidate.fine = point.fine
    candidate.polarity = point.polarity
    candidate.bluntness = bluntness(point)

    repeat_match = _match_last_wave(candidate, point, lead.last_wave)
    candidate.repetition = ramp(repeat_match, *_REPEATING)
    points = _match_templates(candidate, point, lead.templates)
    points += _REPEAT_WEIGHT * ramp(repeat_match, _WEAKEST_REPEAT, FULL_LIKENESS)
    blunt = candidate.bluntness - _BLUNT_EXCUSE * candidate.repetition
    points -= _BLUNT_WEIGHT * max(blunt - _BLUNT, 0)
    points -= _SHARP_WEIGHT * max(_SHARP - candidate.bluntness, 0)
    candidate.shape_score = points // OCTAVE


@inline_kernel
def _likeness(point: Fiducial, template: Template) -> int:
    return min(likeness(match(point, template.slope)), FULL_LIKENESS) if template.count else 0


@inline_kernel
def _match_templates(candidate: Candidate, point: Fiducial, templates: Templates) -> int:
    usual_share = log2(dominant(templates).share)
    best = _UNKNOWN_SHAPE * OCTAVE
    for turn in range(SLOTS):  # the dominant first, which mostly leaves the rest no chance
        template = templates.slots[(templates.dominant + turn) & (SLOTS - 1)]
        if not template.count:
            continue
        cost = _RARITY_WEIGHT * max(usual_share - log2(template.share), 0)
        cost += _HEIGHT_WEIGHT * min(abs(candidate.height - template.height), _LARGEST_HEIGHT_GAP)
        if turn == 0 or _LIKENESS_WEIGHT * FULL_LIKENESS - cost > best:
            alike = _likeness(point, template) if turn else candidate.likeness
            best = max(best, _LIKENESS_WEIGHT * alike - cost)
            if turn == 0 and alike == FULL_LIKENESS:
                break
    return int(best)


@inline_kernel
def _match_last_wave(candidate: Candidate, point: Fiducial, last_wave: LastWave) -> int:
    repeat_match = likeness(match(point, last_wave.slope))
    repeat_match -= _REPEAT_HEIGHT_COST * abs(candidate.height - last_wave.height) // OCTAVE
    fade = elapsed(last_wave.time, candidate.time) // _REPLACE_FADE
    if candidate.height > last_wave.height - _REPLACE_DEPTH - fade:
        last_wave.height = candidate.height
        last_wave.time = candidate.time
        slope = shape_in(point).slope
        for i in range(SPAN):
            last_wave.slope[i] = slope[MARGIN + i]
    else:
        release_shape(point)
    return int(repeat_match)


@inline_kernel
def score_size(
    candidate: Candidate, noise_level: NoiseLevel, now: int, level: int, neighbours: int
) -> None:
    """`level` is the height of recent beats, and `neighbours` that of the beats around it."""
    wide = candidate.height - around(noise_level, now, candidate.time, _WIDE_REACH)
    near = candidate.height - around(noise_level, now, candidate.time, NEAR_REACH)
    # A fast wide rhythm is its own noise level, so there repetition stands in for prominence.
    candidate.prominence = max(wide, candidate.repetition)
    points = _WIDE_WEIGHT * min(candidate.prominence, _FULL_PROMINENCE)
    points += _NEAR_WEIGHT * min(near, _FULL_PROMINENCE)
    points -= _LOW_WEIGHT * max(level - candidate.height - _LOW, 0)
    points -= _TALL_WEIGHT * ramp(candidate.height - level, *_TALL)
    points -= _UNDER_NEIGHBOURS_WEIGHT * max(neighbours - candidate.height - _LOW, 0)
    candidate.evidence = points // OCTAVE + candidate.shape_score - _OFFSET
