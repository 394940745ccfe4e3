"""What the ECG between the beats says of AF: no P wave recurs, and the noise cannot explain it."""

from beatline.core.base.arithmetic import approach, i32, memory_bits
from beatline.core.base.kernel import Vector, kernel
from beatline.core.base.units import BRIEF_MEMORY, MEAN_STEPS, MEDIUM_MEMORY
from beatline.core.lead.waves import Waves

from .beat_features import BeatFeatures

_MEANS = (
    "p_match_to_last", "p_match", "p_size", "ripple", "hiss", "points", "distance", "rival",
)  # fmt: skip
NAMES = (*_MEANS, "fast_p_match_to_last", "fast_points", "p_constancy")

_COUNT = len(_MEANS)


@kernel
def follow(measures: Vector, features: BeatFeatures, waves: Waves, intervals: int) -> None:
    """Take a beat that ends one of so many `intervals` between beats that are no PVCs."""
    values = (
        i32(features.p_match_to_last),
        i32(features.p_match),
        i32(waves.p_size - waves.body_size),
        i32(features.ripple_before * MEAN_STEPS),
        i32(features.hiss_before * MEAN_STEPS),
        i32(features.points),
        i32(features.distance * MEAN_STEPS),
        i32(features.rival_before),
    )
    bits = memory_bits(intervals, MEDIUM_MEMORY)
    for i in range(_COUNT):
        measures[i] = approach(measures[i], values[i], bits)
    bits = min(bits, BRIEF_MEMORY)
    measures[_COUNT] = approach(measures[_COUNT], features.p_match_to_last, bits)
    measures[_COUNT + 1] = approach(measures[_COUNT + 1], features.points, bits)
    measures[_COUNT + 2] = features.p_constancy
