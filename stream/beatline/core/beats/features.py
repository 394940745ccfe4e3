"""Describe a beat relative to the patient's own normal beats, so that patients can be compared.

A model file names the features that it takes, and must keep working. So give a changed feature a
new name, and keep the old one.
"""

import numpy as np

from beatline.core.base.arithmetic import contrast, log2
from beatline.core.base.kernel import Record, inline_kernel, kernel, record
from beatline.core.base.shapes import likeness

from .template_stats import STEPS
from .templates import NO_TEMPLATE, USUAL_STEPS, apart
from .timing import ends_early

VERSION = 1

_LEAST_DISTANCE = 4  # added before a logarithm: a closer match than this means nothing

# "template" is the mean over the beat's own template, "gap" a difference from the normal beat, and
# "mismatch" a distance from it against the usual one.
_FOR_RULES = (
    "early_category", "shortening", "distance", "mismatch", "slope_likeness", "t_match",
    "width", "bluntness", "bluntness_gap", "t_size_gap", "prominence",
    "template_distance", "template_count", "template_pause", "template_p_match",
    "template_persistence", "template_width_gap", "template_prominence",
)  # fmt: skip
# Set by `model_features`.
FOR_MODELS = (
    "rr", "early", "early_for_mean", "early_for_last", "pause", "compensation", "after_normal",
    "run", "early_share", "irregularity", "jitter", "recent_change", "novelty", "usual_novelty",
    "p_match", "p_match_to_last", "p_run_match", "p_mismatch", "p_likeness", "p_constancy",
    "p_size_gap", "t_mismatch", "t_likeness", "t_share", "discordance",
    "size_gap", "core_distance", "tail_gap", "evidence", "noise",
    "template_mismatch", "template_t_mismatch", "template_t_size_gap", "template_p_size_gap",
    "template_size_gap", "template_tail_gap", "template_discordance", "template_compensation",
    "template_early", "early_before", "pair", "trend",
)  # fmt: skip
OF_SURROUNDINGS = (
    "beat_count", "normal_count", "normal_share", "usual_distance",
    "ripple_before", "ripple_after", "ripple_gap", "hiss_before", "hiss_after", "hiss_gap",
    "wander", "baseline_step", "points", "points_before", "points_after", "recent_points",
    "rival_before", "rival_after", "aligned_likeness", "likeness_after", "recent_distance",
    "cut_off",
)  # fmt: skip
NAMES = _FOR_RULES + FOR_MODELS + OF_SURROUNDINGS
FEATURES = record(**dict.fromkeys(NAMES, np.int16))


@kernel
def describe(features: Record, state: Record) -> None:
    """Set the features that the rules read."""
    features.early_category = ends_early(state.timing.category)
    features.shortening = contrast(state.timing.previous_rr, state.timing.rr)
    _describe_shape(features, state)
    _describe_template(features, state.templates, state.template_stats)


@inline_kernel
def _describe_shape(features: Record, state: Record) -> None:
    templates, waves, beat = state.templates, state.waves, state.decision.beat[0]
    usual = state.template_stats.slots[templates.dominant]
    features.distance = log2(templates.distance + _LEAST_DISTANCE)
    usual_distance = log2(templates.usual_distance // USUAL_STEPS + _LEAST_DISTANCE)
    features.mismatch = features.distance - usual_distance
    features.slope_likeness = likeness(templates.slope_match)
    features.t_match = state.normal_beat.t_match
    features.width = waves.width
    features.bluntness = beat.bluntness
    features.bluntness_gap = beat.bluntness * STEPS - usual.bluntness
    features.t_size_gap = waves.t_size - state.normal_beat.t_size
    features.prominence = beat.prominence


@inline_kernel
def _describe_template(features: Record, templates: Record, template_stats: Record) -> None:
    own, usual = template_stats.slots[template_stats.own], template_stats.slots[templates.dominant]
    if templates.slot == NO_TEMPLATE:
        features.template_distance = features.distance
        features.template_count = 0
    else:
        distance = 0 if templates.slot == templates.dominant else apart(templates, templates.slot)
        features.template_distance = log2(distance + _LEAST_DISTANCE)
        features.template_count = log2(templates.slots[templates.slot].count)
    features.template_pause = own.pause
    features.template_p_match = own.p_match
    features.template_persistence = own.persistence
    features.template_width_gap = own.width - usual.width
    features.template_prominence = own.prominence
