"""How unpredictable the RR intervals are: the features for AF.

Ectopy is irregular too, but it keeps returning to a few intervals in a few orders. So most measures
ask whether the last intervals have been seen before, and those beside a PVC are left out.
"""

from beatline.core.base.arithmetic import approach, contrast, i32, log2, memory_bits
from beatline.core.base.kernel import Array, Int16, Struct, Vector, array, inline_kernel, kernel
from beatline.core.base.units import FINE_STEPS, LONG_MEMORY, MEAN_STEPS, SHORT_MEMORY, samples
from beatline.core.heart.state import Heart
from beatline.core.lead.state import Lead

from . import atrial_activity
from .beat_features import BeatFeatures

VERSION = 1
INTERVALS_PER_SCORE = 2

_HISTORY = 32  # intervals
_TYPICAL_RR = samples(0.7) * FINE_STEPS
_FEWEST = 4  # intervals, before there is anything to score

# Differences between intervals, in steps of contrast: 256 for a factor of e.
_SAME = 6  # 2.4%, just over what sampling at 128 Hz does to a steady rhythm
_NEAR = 24  # 10%
_FAR = 96  # 45%
_YES = 64  # the value of a measure that is true

_MEASURES = (
    "rr", "pvc", "small_change", "change", "large_change", "second_change", "third_change",
    "bend", "turn", "rebound", "same", "near", "same_pairs", "new_pair", "new_triple",
)  # fmt: skip
_COUNT = len(_MEASURES)
RR_NAMES = (*(f"{span}_{name}" for span in ("fast", "slow") for name in _MEASURES), "intervals")
NAMES = RR_NAMES + atrial_activity.NAMES


class RrFeatures(Struct):
    means: Array[Int16] = array(2 * _COUNT)
    intervals: Int16
    atrial: Array[Int16] = array(len(atrial_activity.NAMES))


class Irregularity(Struct):
    features: RrFeatures
    past: Array[Int16] = array(_HISTORY + 3)  # as contrasts to the typical interval, newest last
    count: Int16
    after_pvc: Int16
    pvcs: Int16  # whether there was one since the last interval that was taken
    fresh: Int16  # intervals since the last score


_NEWEST = _HISTORY + 2


@inline_kernel
def take_beat(irregularity: Irregularity, heart: Heart, features: BeatFeatures, lead: Lead) -> None:
    beat, pvc = heart.reports.beat, heart.is_pvc > 0
    if _is_usable(irregularity, beat.rr, pvc):
        atrial_activity.follow(
            irregularity.features.atrial, features, lead, irregularity.count + 1, beat.rr
        )
    beat.af_due = follow(irregularity, beat.rr, pvc)


@inline_kernel
def _is_usable(irregularity: Irregularity, rr: int, pvc: bool) -> bool:
    return rr > 0 and not pvc and not irregularity.after_pvc


@kernel
def follow(irregularity: Irregularity, rr: int, pvc: bool) -> bool:
    """Take a beat, with its interval in fine steps or 0. Say whether a score is due."""
    usable = _is_usable(irregularity, rr, pvc)
    irregularity.after_pvc = pvc
    irregularity.pvcs |= pvc
    if not usable:
        return False
    _take(irregularity, contrast(rr, _TYPICAL_RR))
    irregularity.pvcs = 0
    irregularity.fresh = (irregularity.fresh + 1) & (INTERVALS_PER_SCORE - 1)
    return bool(irregularity.fresh == 0 and irregularity.count >= _FEWEST)


@inline_kernel
def _take(irregularity: Irregularity, rr: int) -> None:
    past = irregularity.past
    if not irregularity.count:
        for i in range(_NEWEST + 1):
            past[i] = rr
    last, second, third = past[_NEWEST], past[_NEWEST - 1], past[_NEWEST - 2]
    same, near, same_pairs, new_pair, new_triple = _search(past, rr)
    for i in range(_NEWEST):
        past[i] = past[i + 1]
    past[_NEWEST] = rr
    change, change_before = rr - last, last - second
    measures = (
        rr,
        _YES * irregularity.pvcs,
        min(abs(change), _SAME) * (_YES // _SAME),
        min(abs(change), _NEAR),
        min(abs(change), _FAR),
        min(abs(rr - second), _NEAR),
        min(abs(rr - third), _NEAR),
        min(abs(change - change_before), _NEAR),
        _YES * (change * change_before < 0),
        _YES * (change_before < -_NEAR and change > _NEAR and rr >= second - _SAME),
        log2(same + 1),
        log2(near + 1),
        log2(same_pairs + 1),
        log2(new_pair + 2),
        log2(new_triple + 2),
    )
    irregularity.count = min(irregularity.count + 1, 2 * _HISTORY)
    irregularity.features.intervals = log2(irregularity.count)
    slow_bits = memory_bits(irregularity.count, LONG_MEMORY)
    means = irregularity.features.means
    fast_bits = min(slow_bits, SHORT_MEMORY)
    for i in range(_COUNT):
        target = i32(measures[i] * MEAN_STEPS)
        means[i] = approach(means[i], target, fast_bits)
        means[_COUNT + i] = approach(means[_COUNT + i], target, slow_bits)


@inline_kernel
def _search(past: Vector, rr: int) -> tuple[int, int, int, int, int]:
    """How many earlier intervals and pairs are like this one, and how far off the nearest are."""
    same = near = same_pairs = i32(0)
    new_pair = new_triple = i32(_FAR)
    for i in range(_HISTORY):
        one = i32(abs(i32(past[i + 3] - rr)))
        two = max(one, i32(abs(i32(past[i + 2] - past[_NEWEST]))))
        three = max(two, i32(abs(i32(past[i + 1] - past[_NEWEST - 1]))))
        same = i32(same + (one <= _SAME))
        near = i32(near + (one <= _NEAR))
        same_pairs = i32(same_pairs + (two <= 2 * _SAME))
        new_pair, new_triple = min(new_pair, two), min(new_triple, three)
    return same, near, same_pairs, new_pair, new_triple
