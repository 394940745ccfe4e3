"""Call a PVC by rules, with no model.

Each sign of a PVC is present to a degree. Each rule joins two signs and gives points as far as
both are present, since one alone is as often noise or an atrial beat. The points are ten times
the log odds of a logistic regression on the tuning records.
"""

from beatline.core.base.arithmetic import clamp
from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.base.reports import BeatRow
from beatline.core.heart.state import Heart
from beatline.core.lead.waves import Waves
from beatline.core.schema import NORMAL, VENTRICULAR

from .beat_features import BeatFeatures

_FULL = 64
_POINTS_FOR_A_PVC = 92

# The values of a feature at which its sign is absent and at which it is fully present.
_UNLIKE = 64, 128  # the distance from the normal shape: 0.01 to 0.25
_MISMATCH = 16, 64  # that distance is 2 to 16 times the usual one
_OTHER_SLOPES = 80, 24  # a correlation of 0.97 to 0.65
_OTHER_WAVE = 900, 200  # a P or T wave's correlation of 0.88 to 0.2
_LARGE_T = 20, 170  # 1.1 to 2.5 times the normal T wave
_WIDE = 16, 32  # 80 to 160 ms
_WIDER = 0, 160  # by up to 50 ms
_BLUNT = 44, 76
_BLUNTER = 0, 320
_SUDDEN = 0, 64  # the interval is up to 22% shorter than the one before
_PAUSE_FOLLOWS = 0, 96  # the next interval is up to 46% longer
_FLEETING = 700, 0  # a shape that stays for beat after beat is a conducted or a paced one
_RECURRING = 0, 40  # seen up to six times, which an artifact seldom is
_CLEAR = 18, 36  # 2 to 5 times the noise floor
_CLEAR_TEMPLATE = 300, 560


@inline_kernel
def propose(beat: BeatRow, features: BeatFeatures, waves: Waves, heart: Heart) -> None:
    heart.is_pvc = is_pvc(features)
    beat.proposal, beat.qrs_width = VENTRICULAR if heart.is_pvc else NORMAL, waves.duration


@kernel
def is_pvc(beat: BeatFeatures) -> bool:
    unlike = sign(beat.distance, _UNLIKE)
    mismatch, clear = sign(beat.mismatch, _MISMATCH), sign(beat.prominence, _CLEAR)
    blunt, wider = sign(beat.bluntness, _BLUNT), sign(beat.template_width_gap, _WIDER)

    # The template.
    points = 20 * min(unlike, sign(beat.template_distance, _UNLIKE))
    points += 23 * min(mismatch, sign(beat.template_persistence, _FLEETING))
    points += 5 * min(mismatch, sign(beat.t_match, _OTHER_WAVE))
    points += 17 * min(sign(beat.t_size_gap, _LARGE_T), sign(beat.template_count, _RECURRING))
    points += 20 * min(
        sign(beat.template_p_match, _OTHER_WAVE), sign(beat.template_prominence, _CLEAR_TEMPLATE)
    )
    # The QRS width.
    points += 17 * min(blunt, sign(beat.width, _WIDE))
    points += 23 * min(blunt, clear)
    points += 11 * min(wider, sign(beat.bluntness_gap, _BLUNTER))
    points += 10 * min(wider, sign(beat.slope_likeness, _OTHER_SLOPES))
    # The RR intervals.
    points += 14 * min(unlike, sign(beat.shortening, _SUDDEN))
    points += 17 * min(clear, sign(beat.template_pause, _PAUSE_FOLLOWS))
    return points > _POINTS_FOR_A_PVC * _FULL


@inline_kernel
def sign(feature: int, scale: tuple[int, int]) -> int:
    absent, present = scale
    past, span = feature - absent, present - absent
    if span < 0:
        past, span = -past, -span
    return clamp(past, 0, span) * _FULL // span
