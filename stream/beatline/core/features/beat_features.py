"""Describe a beat relative to the patient's own normal beats, so that patients can be compared.

A model file names the features that it takes, and must keep working. So give a changed feature a
new name, and keep the old one.
"""

from beatline.core.base.arithmetic import contrast, log2
from beatline.core.base.kernel import Int16, Struct, field_names, inline_kernel, kernel
from beatline.core.base.shapes import likeness
from beatline.core.base.units import MEAN_STEPS
from beatline.core.heart.state import Heart
from beatline.core.lead.state import Lead
from beatline.core.lead.template_stats import TemplateStats
from beatline.core.lead.templates import NO_TEMPLATE, Templates, apart

VERSION = 1

_LEAST_DISTANCE = 4  # added before a logarithm: a closer match than this means nothing


class BeatFeatures(Struct):
    """A "template" is the mean over the beat's own template, a "gap" a difference from the normal
    beat, and a "mismatch" a distance from it against the usual one.
    """

    early_category: Int16  # set by `model_features`
    shortening: Int16
    distance: Int16
    mismatch: Int16
    slope_likeness: Int16
    t_match: Int16
    width: Int16
    bluntness: Int16
    bluntness_gap: Int16
    t_size_gap: Int16
    prominence: Int16
    template_distance: Int16
    template_count: Int16
    template_pause: Int16
    template_p_match: Int16
    template_persistence: Int16
    template_width_gap: Int16
    template_prominence: Int16
    # Set by `model_features`.
    rr: Int16
    early: Int16
    early_for_mean: Int16
    early_for_last: Int16
    pause: Int16
    compensation: Int16
    after_normal: Int16
    run: Int16
    early_share: Int16
    irregularity: Int16
    jitter: Int16
    recent_change: Int16
    novelty: Int16
    usual_novelty: Int16
    p_match: Int16
    p_match_to_last: Int16
    p_run_match: Int16
    p_mismatch: Int16
    p_likeness: Int16
    p_constancy: Int16
    p_size_gap: Int16
    t_mismatch: Int16
    t_likeness: Int16
    t_share: Int16
    discordance: Int16
    size_gap: Int16
    core_distance: Int16
    tail_gap: Int16
    evidence: Int16
    noise: Int16
    template_mismatch: Int16
    template_t_mismatch: Int16
    template_t_size_gap: Int16
    template_p_size_gap: Int16
    template_size_gap: Int16
    template_tail_gap: Int16
    template_discordance: Int16
    template_compensation: Int16
    template_early: Int16
    early_before: Int16
    pair: Int16
    trend: Int16
    template_bare_p_match: Int16
    # Set by `surroundings`.
    beat_count: Int16
    normal_count: Int16
    normal_share: Int16
    usual_distance: Int16
    ripple_before: Int16
    ripple_after: Int16
    ripple_gap: Int16
    hiss_before: Int16
    hiss_after: Int16
    hiss_gap: Int16
    wander: Int16
    baseline_step: Int16
    points: Int16
    points_before: Int16
    points_after: Int16
    recent_points: Int16
    rival_before: Int16
    rival_after: Int16
    aligned_likeness: Int16
    likeness_after: Int16
    recent_distance: Int16
    cut_off: Int16
    # Set by `atrial_features`.
    bare_p_match: Int16
    bare_p_best_match: Int16
    bare_p_slide: Int16
    bare_p_size_gap: Int16
    bare_p_deviation: Int16
    bare_p_mismatch: Int16
    bare_p_likeness: Int16
    usual_bare_p_likeness: Int16
    bare_p_match_to_last: Int16
    ectopic_p_match: Int16
    t_residue: Int16
    t_residue_gap: Int16
    t_residue_before: Int16


NAMES = field_names(BeatFeatures.dtype)


@kernel
def describe(features: BeatFeatures, lead: Lead, heart: Heart) -> None:
    """Set the features that the rules read."""
    features.shortening = contrast(heart.timing.previous_rr, heart.timing.rr)
    _describe_shape(features, lead, heart)
    _describe_template(features, lead.templates, lead.template_stats)


@inline_kernel
def _describe_shape(features: BeatFeatures, lead: Lead, heart: Heart) -> None:
    templates, waves, beat = lead.templates, lead.waves, heart.decision.beat
    usual = lead.template_stats.slots[templates.dominant]
    features.distance = log2(templates.distance + _LEAST_DISTANCE)
    usual_distance = log2(templates.usual_distance // MEAN_STEPS + _LEAST_DISTANCE)
    features.mismatch = features.distance - usual_distance
    features.slope_likeness = likeness(templates.slope_match)
    features.t_match = lead.normal_beat.t_match
    features.width = waves.width
    features.bluntness = beat.bluntness
    features.bluntness_gap = beat.bluntness * MEAN_STEPS - usual.bluntness
    features.t_size_gap = waves.t_size - lead.normal_beat.t_size
    features.prominence = beat.prominence


@inline_kernel
def _describe_template(
    features: BeatFeatures, templates: Templates, template_stats: TemplateStats
) -> None:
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
