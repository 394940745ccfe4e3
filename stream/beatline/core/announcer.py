"""Provisional R peaks, from height and timing alone, as soon as a crest stops rising."""

import numpy as np

from .arithmetic import log2
from .background import around
from .crests import crest_time
from .kernel import Record, inline_kernel, record
from .level import is_sinking
from .spacing import REFRACTORY
from .units import TICK, elapsed, octaves, samples

_THRESHOLD = octaves(1.5)  # under the level: 35%, near Cho and Kwon's 30
_T_WAVE_END = samples(0.400)
_T_WAVE_DEPTH = octaves(0.75)  # under the peak before it
_OVERRULE = octaves(1)  # a wave this much taller shows that the last peak was a P wave
_OVERRULE_AFTER = samples(0.130)  # over twice the R peak's offset, so that peaks stay in order
_PROMINENCE = octaves(1.75)  # over the noise floor; a crest of noise reaches about half of it
_FLOOR_BEFORE = samples(0.400)  # the floor is taken around this long before the wave ...
_FLOOR_REACH = samples(0.240) // TICK  # ... and so leaves the wave itself out

ANNOUNCER = record(time=np.int32, height=np.int32)


@inline_kernel
def announce(state: Record, has_beat: int, beat_time: int) -> bool:
    """Whether the open crest is a new peak. If so, the announcer has its time and its height."""
    announcer, now = state.announcer, state.filters.now
    height, time = log2(state.crests.top), crest_time(state.crests, now)
    if height < state.level.height - _THRESHOLD:
        return False
    if not has_beat or is_sinking(elapsed(beat_time, now)):  # there are no beats to set the level
        floor = around(state.background, now, time - _FLOOR_BEFORE, _FLOOR_REACH)
        if height < floor + _PROMINENCE:
            return False
    since = elapsed(announcer.time, time) if announcer.height else _T_WAVE_END
    if since < REFRACTORY and (since < _OVERRULE_AFTER or height < announcer.height + _OVERRULE):
        return False
    if since < _T_WAVE_END and height < announcer.height - _T_WAVE_DEPTH:
        return False
    announcer.time = time
    announcer.height = height
    return True
