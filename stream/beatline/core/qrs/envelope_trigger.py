"""R peaks for `threshold_detector`, by height and timing, as soon as the envelope stops rising."""

import numpy as np

from beatline.core.base.arithmetic import log2
from beatline.core.base.clocks import elapsed
from beatline.core.base.kernel import Record, inline_kernel, record
from beatline.core.base.units import TICK, octaves, samples

from .envelope_peaks import wave_time
from .noise_level import around
from .rr_model import REFRACTORY
from .signal_level import is_decaying

_THRESHOLD = octaves(1.5)  # under the level: 35%, near Cho and Kwon's 30
_T_WAVE_END = samples(0.400)
_T_WAVE_DEPTH = octaves(0.75)  # under the peak before it
_OVERRULE = octaves(1)  # a wave this much taller shows that the last peak was a P wave
_OVERRULE_AFTER = samples(0.130)  # over twice the R peak's offset, so that peaks stay in order
_PROMINENCE = octaves(1.75)  # over the noise level; a peak of noise reaches about half of it
_FLOOR_BEFORE = samples(0.400)  # the floor is taken around this long before the wave ...
_FLOOR_REACH = samples(0.240) // TICK  # ... and so leaves the wave itself out

ENVELOPE_TRIGGER = record(time=np.int32, height=np.int32)


@inline_kernel
def fires(state: Record, has_beat: int, beat_time: int) -> bool:
    """Whether the open envelope peak is a new R peak. If so, the trigger keeps it."""
    trigger, now = state.envelope_trigger, state.filters.now
    height, time = log2(state.envelope_peaks.top), wave_time(state.envelope_peaks, now)
    if height < state.signal_level.height - _THRESHOLD:
        return False
    if not has_beat or is_decaying(elapsed(beat_time, now)):  # there are no beats to set the level
        floor = around(state.noise_level, now, time - _FLOOR_BEFORE, _FLOOR_REACH)
        if height < floor + _PROMINENCE:
            return False
    since = elapsed(trigger.time, time) if trigger.height else _T_WAVE_END
    if since < REFRACTORY and (since < _OVERRULE_AFTER or height < trigger.height + _OVERRULE):
        return False
    if since < _T_WAVE_END and height < trigger.height - _T_WAVE_DEPTH:
        return False
    trigger.time = time
    trigger.height = height
    return True
