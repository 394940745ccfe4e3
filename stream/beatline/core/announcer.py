"""Provisional R peaks, from height and timing alone, as soon as a crest stops rising."""

import numpy as np

from .kernel import Record, inline_kernel, record
from .spacing import REFRACTORY
from .units import elapsed, octaves, samples

_THRESHOLD = octaves(1.5)  # under the level: 35%, near Cho and Kwon's 30
_T_WAVE_END = samples(0.400)
_T_WAVE_DEPTH = octaves(0.75)  # under the peak before it
_OVERRULE = octaves(1)  # a wave this much taller shows that the last peak was a P wave
_OVERRULE_AFTER = samples(0.130)  # over twice the R peak's offset, so that peaks stay in order
PROMINENCE = octaves(1.5)  # over the noise floor, asked for while no beats set the level

ANNOUNCER = record(time=np.int32, height=np.int32)


@inline_kernel
def is_tall_enough(height: int, level: int) -> bool:
    return height >= level - _THRESHOLD


@inline_kernel
def announce(announcer: Record, time: int, height: int) -> bool:
    """Whether a wave that is tall enough is a new peak."""
    since = elapsed(announcer.time, time) if announcer.height else _T_WAVE_END
    if since < REFRACTORY and (since < _OVERRULE_AFTER or height < announcer.height + _OVERRULE):
        return False
    if since < _T_WAVE_END and height < announcer.height - _T_WAVE_DEPTH:
        return False
    announcer.time = time
    announcer.height = height
    return True
