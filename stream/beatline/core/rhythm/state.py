"""What every episode's machine reads: the limits, the last beats, and how good the signal is."""

import numpy as np

from beatline.core.base.clocks import age
from beatline.core.base.kernel import Int32, Struct, inline_kernel, kernel, record
from beatline.core.schema import LIMITS, LimitsAs

from . import asystole_timer, quality
from .asystole_timer import AsystoleTimer
from .open_episodes import OpenEpisodes
from .presence import Presence
from .quality import Quality
from .runs import Runs


class Limits(LimitsAs[int], Struct):
    dtype = record(**dict.fromkeys(LIMITS, np.int32))


class Rhythm(Struct):
    limits: Limits
    episodes: OpenEpisodes
    quality: Quality
    presence: Presence
    runs: Runs
    asystole_timer: AsystoleTimer
    withheld_beats: Int32  # beats whose heart rate still has a withheld wave in it
    mean_rr: Int32  # of the last beat that was reported


@inline_kernel
def is_sure(rhythm: Rhythm) -> bool:
    """It is false in noise, where only a VF, an asystole and a VT that goes on may start."""
    return not quality.is_doubtful(rhythm.quality)


@inline_kernel
def have_beats_stopped(rhythm: Rhythm) -> bool:
    """A lead that is coming off has no beats either, and says nothing of the rhythm."""
    return asystole_timer.has_lapsed(rhythm.asystole_timer) and not quality.may_be_off(
        rhythm.quality
    )


@kernel
def saw_all(rhythm: Rhythm, intervals: int) -> bool:
    """Whether the last intervals are long because the heart was slow, and not the signal bad."""
    first, now = rhythm.runs.times[intervals], rhythm.episodes.now
    doubted = age(rhythm.quality.doubted, now) < age(first, now)
    blind = doubted or asystole_timer.was_blind(rhythm.asystole_timer, first, now)
    return bool(rhythm.presence.shown and not blind)
