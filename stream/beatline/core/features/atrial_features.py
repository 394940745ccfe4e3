"""What the bared P wave says of a beat, and whether another hides in the T wave before or after."""

from beatline.core.base.arithmetic import clamp
from beatline.core.base.kernel import inline_kernel
from beatline.core.base.shapes import likeness
from beatline.core.base.units import MEAN_STEPS, fraction, octaves
from beatline.core.lead.state import Lead

from .beat_features import BeatFeatures

_FARTHEST = octaves(4)  # between two sizes; a flat line would give any number
_LEAST_MISMATCH = fraction(0.01)  # a closer match means nothing
_STEP_TO_WAVE = octaves(2)  # from the size of one step to that of a P wave


@inline_kernel
def describe(features: BeatFeatures, lead: Lead) -> None:
    p_wave, t_wave = lead.bare_p, lead.t_wave
    features.bare_p_match, features.bare_p_best_match = p_wave.match, p_wave.best_match
    features.bare_p_slide, features.bare_p_match_to_last = p_wave.slide, p_wave.match_to_last
    features.bare_p_size_gap = _gap(p_wave.size, p_wave.sinus_size)
    features.bare_p_deviation = _gap(p_wave.deviation, p_wave.sinus_size)
    features.bare_p_mismatch = _gap(p_wave.deviation, p_wave.usual_deviation // MEAN_STEPS)
    features.bare_p_likeness = likeness(p_wave.match - _LEAST_MISMATCH)
    features.usual_bare_p_likeness = likeness(p_wave.usual_match - _LEAST_MISMATCH)
    features.ectopic_p_match = p_wave.ectopic_match
    features.t_residue = _gap(t_wave.residue + _STEP_TO_WAVE, p_wave.sinus_size)
    features.t_residue_gap = _gap(t_wave.residue, t_wave.usual_residue // MEAN_STEPS)
    features.t_residue_before = _gap(t_wave.residue_before, t_wave.usual_residue // MEAN_STEPS)


@inline_kernel
def _gap(size: int, other: int) -> int:
    return clamp(size - other, -_FARTHEST, _FARTHEST)
