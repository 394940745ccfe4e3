"""What the ECG between the beats says of AF: no P wave recurs, and the noise cannot explain it."""

import numpy as np

from beatline.core.base.arithmetic import approach, i32, memory_bits
from beatline.core.base.kernel import Vector, kernel
from beatline.core.base.units import BRIEF_MEMORY, MEAN_STEPS, MEDIUM_MEMORY, SHORT_MEMORY
from beatline.core.lead.state import Lead
from beatline.core.lead.waves import SIZE_STEPS

from . import flutter_features
from .beat_features import BeatFeatures

# Running means, each with its bits of memory. A stored state has them by place: add at the end.
_MEANS = {
    **dict.fromkeys(
        ("p_match_to_last", "p_match", "p_size", "ripple", "hiss", "points", "distance", "rival"),
        MEDIUM_MEMORY,
    ),
    "fast_p_match_to_last": BRIEF_MEMORY,
    "fast_points": BRIEF_MEMORY,
    "p_constancy": 0,
    **dict.fromkeys(
        ("bare_p_match", "bare_p_best_match", "bare_p_match_to_last", "bare_p_deviation", "f_size"),
        MEDIUM_MEMORY,
    ),
    "fast_bare_p_match": BRIEF_MEMORY,
    "late_p_match": SHORT_MEMORY,  # among frequent early beats, the others show the sinus P wave
    "usual_p_match": 0,
    "f_still": MEDIUM_MEMORY,
}
NAMES = (*_MEANS, *flutter_features.NAMES)

_LATE = NAMES.index("late_p_match")
_MEMORIES = np.array(list(_MEANS.values()), np.int8)


@kernel
def follow(measures: Vector, features: BeatFeatures, lead: Lead, intervals: int, rr: int) -> None:
    """Take a beat that ends one of so many `intervals` between beats that are no PVCs."""
    waves = lead.waves
    values = (
        i32(features.p_match_to_last),
        i32(features.p_match),
        i32(waves.p_size - waves.body_size),
        i32(features.ripple_before * MEAN_STEPS),
        i32(features.hiss_before * MEAN_STEPS),
        i32(features.points),
        i32(features.distance * MEAN_STEPS),
        i32(features.rival_before),
        i32(features.p_match_to_last),
        i32(features.points),
        i32(features.p_constancy),
        i32(features.bare_p_match),
        i32(features.bare_p_best_match),
        i32(features.bare_p_match_to_last),
        i32(features.bare_p_deviation * MEAN_STEPS),
        i32(lead.flutter_waves.size * SIZE_STEPS - waves.body_size),
        i32(features.bare_p_match),
        i32(features.bare_p_match if features.shortening <= 0 else measures[_LATE]),
        i32(lead.bare_p.usual_match),
        i32(lead.flutter_waves.still),
    )
    bits = memory_bits(intervals, MEDIUM_MEMORY)
    for i in range(len(_MEMORIES)):
        measures[i] = approach(measures[i], values[i], min(bits, int(_MEMORIES[i])))
    flutter_features.describe(measures, len(_MEMORIES), lead.flutter_waves, rr)
