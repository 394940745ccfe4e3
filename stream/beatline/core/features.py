"""Describe a beat relative to the patient's own normal beats, so that patients can be compared.

A model file names the features that it takes, and must keep working. So give a changed feature a
new name, and keep the old one.
"""

import numpy as np

from .arithmetic import contrast, log2
from .kernel import Record, inline_kernel, kernel, record
from .rr_categories import ends_early
from .shapes import likeness
from .templates import NO_TEMPLATE, USUAL_STEPS, apart
from .traits import STEPS

VERSION = 1

_LEAST_DISTANCE = 4  # added before a logarithm: a closer match than this means nothing

# "kind" is the mean over the beat's own template, and "gap" a difference from the normal beat.
_FOR_RULES = (
    "early_category", "shortening", "distance", "surprise", "slope_likeness", "t_match",
    "width", "bluntness", "bluntness_gap", "t_size_gap", "prominence",
    "kind_distance", "kind_count", "kind_pause", "kind_p_match", "kind_persistence",
    "kind_width_gap", "kind_prominence",
)  # fmt: skip
# Set by `details`, for a model alone.
DETAILS = (
    "rr", "early", "early_for_mean", "early_for_last", "pause", "compensation", "after_normal",
    "run", "early_share", "irregularity", "jitter", "restlessness", "novelty", "usual_novelty",
    "p_match", "p_match_to_last", "p_run_match", "p_surprise", "p_likeness", "p_constancy",
    "p_size_gap", "t_surprise", "t_likeness", "t_share", "discordance",
    "size_gap", "core_distance", "tail_gap", "evidence", "noise",
    "kind_surprise", "kind_t_surprise", "kind_t_size_gap", "kind_p_size_gap", "kind_size_gap",
    "kind_tail_gap", "kind_discordance", "kind_compensation", "kind_early",
)  # fmt: skip
NAMES = _FOR_RULES + DETAILS
FEATURES = record(**dict.fromkeys(NAMES, np.int16))


@kernel
def describe(features: Record, state: Record) -> None:
    """Set the features that the rules read."""
    features.early_category = ends_early(state.timing.category)
    features.shortening = contrast(state.timing.previous_rr, state.timing.rr)
    _describe_shape(features, state)
    _describe_kind(features, state.templates, state.traits)


@inline_kernel
def _describe_shape(features: Record, state: Record) -> None:
    templates, waves, beat = state.templates, state.waves, state.qrs.beat[0]
    usual = state.traits.slots[templates.dominant]
    features.distance = log2(templates.distance + _LEAST_DISTANCE)
    usual_distance = log2(templates.usual_distance // USUAL_STEPS + _LEAST_DISTANCE)
    features.surprise = features.distance - usual_distance
    features.slope_likeness = likeness(templates.slope_match)
    features.t_match = state.normal.t_match
    features.width = waves.width
    features.bluntness = beat.bluntness
    features.bluntness_gap = beat.bluntness * STEPS - usual.bluntness
    features.t_size_gap = waves.t_size - state.normal.t_size
    features.prominence = beat.prominence


@inline_kernel
def _describe_kind(features: Record, templates: Record, traits: Record) -> None:
    own, usual = traits.slots[traits.own], traits.slots[templates.dominant]
    if templates.slot == NO_TEMPLATE:
        features.kind_distance = features.distance
        features.kind_count = 0
    else:
        distance = 0 if templates.slot == templates.dominant else apart(templates, templates.slot)
        features.kind_distance = log2(distance + _LEAST_DISTANCE)
        features.kind_count = log2(templates.slots[templates.slot].count)
    features.kind_pause = own.pause
    features.kind_p_match = own.p_match
    features.kind_persistence = own.persistence
    features.kind_width_gap = own.width - usual.width
    features.kind_prominence = own.prominence
