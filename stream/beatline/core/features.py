"""Describe a beat relative to the patient's own normal beats, so that patients can be compared."""

import numpy as np

from .arithmetic import contrast, log2
from .kernel import Record, inline_kernel, kernel, record
from .rr_categories import ends_early
from .shapes import likeness
from .templates import NO_TEMPLATE, USUAL_STEPS, apart
from .traits import STEPS

_LEAST_DISTANCE = 4  # added before a logarithm: a closer match than this means nothing
_LEAST_IRREGULARITY = 32

# "kind" is the beat's own template, and "gap" a difference from the normal beat.
NAMES = (
    "early", "early_category", "shortening", "pause", "irregularity",
    "distance", "surprise", "slope_likeness", "body_likeness", "p_match", "t_match",
    "width", "width_gap", "bluntness", "bluntness_gap", "size_gap", "t_size_gap", "prominence",
    "kind_distance", "kind_share", "kind_count", "kind_early", "kind_pause", "kind_p_match",
    "kind_persistence", "kind_width_gap", "kind_bluntness_gap", "kind_prominence",
)  # fmt: skip
FEATURES = record(**dict.fromkeys(NAMES, np.int16))


@kernel
def describe(features: Record, state: Record) -> None:
    _describe_timing(features, state.timing)
    _describe_shape(features, state)
    _describe_kind(features, state.templates, state.traits)


@inline_kernel
def _describe_timing(features: Record, timing: Record) -> None:
    features.early = timing.early
    features.early_category = ends_early(timing.category)
    features.shortening = contrast(timing.previous_rr, timing.rr)
    features.pause = timing.pause
    features.irregularity = log2(timing.irregularity + _LEAST_IRREGULARITY)


@inline_kernel
def _describe_shape(features: Record, state: Record) -> None:
    templates, waves, beat = state.templates, state.waves, state.qrs.beat[0]
    usual = state.traits.slots[templates.dominant]
    features.distance = log2(templates.distance + _LEAST_DISTANCE)
    usual_distance = log2(templates.usual_distance // USUAL_STEPS + _LEAST_DISTANCE)
    features.surprise = features.distance - usual_distance
    features.slope_likeness = likeness(templates.slope_match)
    features.body_likeness = likeness(templates.body_match)
    features.p_match = state.normal.p_match
    features.t_match = state.normal.t_match
    features.width = waves.width
    features.width_gap = waves.width * STEPS - usual.width
    features.bluntness = beat.bluntness
    features.bluntness_gap = beat.bluntness * STEPS - usual.bluntness
    features.size_gap = waves.body_size - templates.slots[templates.dominant].size
    features.t_size_gap = waves.t_size - state.normal.t_size
    features.prominence = beat.prominence


@inline_kernel
def _describe_kind(features: Record, templates: Record, traits: Record) -> None:
    own, usual = traits.slots[traits.own], traits.slots[templates.dominant]
    if templates.slot == NO_TEMPLATE:
        features.kind_distance = features.distance
        features.kind_share = features.kind_count = 0
    else:
        distance = 0 if templates.slot == templates.dominant else apart(templates, templates.slot)
        features.kind_distance = log2(distance + _LEAST_DISTANCE)
        features.kind_share = log2(templates.slots[templates.slot].share)
        features.kind_count = log2(templates.slots[templates.slot].count)
    features.kind_early = own.early
    features.kind_pause = own.pause
    features.kind_p_match = own.p_match
    features.kind_persistence = own.persistence
    features.kind_width_gap = own.width - usual.width
    features.kind_bluntness_gap = own.bluntness - usual.bluntness
    features.kind_prominence = own.prominence
