"""What a beat can be called, whatever a model would guess. One that cannot be read is Q."""

from beatline.core.base.arithmetic import ramp
from beatline.core.base.kernel import inline_kernel
from beatline.core.base.reports import BeatRow
from beatline.core.base.shapes import RECURRING
from beatline.core.base.units import octaves, samples
from beatline.core.heart.relearning import is_racing
from beatline.core.heart.state import Heart
from beatline.core.lead.gaps import SHORTEST_HIDING
from beatline.core.lead.state import Lead
from beatline.core.lead.templates import NO_TEMPLATE, dominant, reach
from beatline.core.schema import UNREADABLE

from .beat_features import BeatFeatures

# From here on a third of the V calls on new shapes are wrong, on the tuning records.
TOO_NOISY = octaves(0.875)
_MASKING_DEPTH = octaves(0.75)  # under the beat; a blocked P wave is lower
_SURE = 150  # points
_WIDE = samples(0.120)

CLEAR_BEAT = 150  # the most points of `clarity`
_NEW_SHAPE, _UNCLEAR = 40, -100  # the most for a shape that is new, as each knock is; the least
_NOISE_POINTS = 300  # that the tallest waves of the noise records reach
_NETWORK_HANDICAP = 100  # its points stop at 500, where the evidence goes on
_BLUNT, _BLUNT_WEIGHT = (octaves(3.25), octaves(4.125)), 6  # movement is blunter than most beats
# A small or a paced ECG counts too: the network keeps sure of it, or sharp beats keep time to 3%.
_IN_A_RHYTHM, _SURE_RHYTHM, _REGULAR_BITS = 55, 410, 5
_KNOWN_SHAPE = 220  # points of `shape_score`


@inline_kernel
def doubt(beat: BeatRow, lead: Lead, heart: Heart) -> None:
    """No model is asked about a beat that cannot be read."""
    if not _is_readable(lead, heart):
        beat.proposal = UNREADABLE


@inline_kernel
def fill_row(beat: BeatRow, lead: Lead, heart: Heart, features: BeatFeatures) -> None:
    """What the label and the episodes need besides the models' answers."""
    beat.template = lead.templates.slot
    beat.least_width = min(lead.waves.width, lead.waves.duration)
    beat.is_strange = _is_strange(lead)
    beat.obscured, beat.clarity = _may_hide_a_beat(heart), _clarity(heart, features)
    beat.hidden, beat.is_cut = heart.hidden_beats.odds, heart.hidden_beats.cut > 0


@inline_kernel
def _clarity(heart: Heart, features: BeatFeatures) -> int:
    """Points for this beat being a heart's, and not a wave of bare electrodes."""
    beat = heart.decision.beat
    most = CLEAR_BEAT if beat.shape_score >= _KNOWN_SHAPE else _NEW_SHAPE
    points = min(beat.evidence, beat.points + _NETWORK_HANDICAP) - _NOISE_POINTS
    points -= _BLUNT_WEIGHT * ramp(beat.bluntness, *_BLUNT)
    timing = heart.timing
    is_regular = abs(timing.rr - timing.previous_rr) < timing.rr >> _REGULAR_BITS
    is_paced = is_regular and beat.bluntness < _BLUNT[0]
    in_a_rhythm = is_paced or features.recent_points >= _SURE_RHYTHM
    least = _IN_A_RHYTHM if in_a_rhythm else _UNCLEAR
    return max(min(points, most), least)


@inline_kernel
def _may_hide_a_beat(heart: Heart) -> bool:
    """Whether the interval before this beat may be long for an artifact, and not for the heart."""
    beat = heart.decision.beat
    masked = heart.decision.passed_before > beat.height - _MASKING_DEPTH
    return bool(masked or beat.points < _SURE)


@inline_kernel
def _is_strange(lead: Lead) -> bool:
    """Whether it is half as far again from the normal shape as a normal beat may be."""
    return bool(2 * lead.templates.distance > 3 * reach(lead.templates))


@inline_kernel
def _is_readable(lead: Lead, heart: Heart) -> bool:
    shapes, beats = lead.templates, lead.background.count
    if lead.doubt and not is_racing(lead, heart.timing):
        return False
    if shapes.slot == NO_TEMPLATE or heart.hidden_beats.cut > SHORTEST_HIDING:
        return False
    if heart.hidden_beats.cut and shapes.slots[shapes.slot].count < RECURRING:
        return False
    # With no normal beat to compare it with, a wide one may as well be a PVC as a conducted one.
    learning = shapes.slot == shapes.dominant and beats <= RECURRING
    if learning and lead.waves.duration >= _WIDE and shapes.slots[shapes.slot].count < RECURRING:
        return False
    # Knocks on a device that is not worn are all unlike, and so none of them is the normal beat.
    recurred = max(shapes.slots[shapes.slot].count, dominant(shapes).count) > 1
    if not recurred and beats > RECURRING:
        return False
    known = shapes.slot == shapes.dominant or shapes.slots[shapes.slot].count >= RECURRING
    return bool(known or heart.rr_model.noise < TOO_NOISY)
