"""The adaptive threshold: how tall this patient's beats are now, as a logarithm."""

import numpy as np

from .arithmetic import approach, clamp
from .filters import ENVELOPE_PER_MV
from .kernel import Record, inline_kernel, record
from .units import LONG_AGO, OCTAVE, octaves, samples

FLOOR = round(0.035 * ENVELOPE_PER_MV)  # a smaller wave is never a beat: AAMI EC13 asks 0.15 mV
_SEARCH_DEPTH = octaves(4)  # under the level; deep enough for a tenfold fall in gain
_LARGEST_STEP = octaves(1.125)  # that one beat counts for, so that an artifact cannot blind us
_MEMORY_BITS = 3  # the level follows about eight beats
_SINK_AFTER = samples(3.7)  # without a beat: a pause of 1.9 s, and the time to be sure of it
_SINK = octaves(0.625)  # on each round of chores: two octaves a second

LEVEL = record(height=np.int32, threshold=np.int32)  # the height is 0 until there is a beat


@inline_kernel
def learn(level: Record, height: int) -> None:
    if level.height:
        capped = clamp(height, level.height - _LARGEST_STEP, level.height + _LARGEST_STEP)
        height = approach(level.height, capped, _MEMORY_BITS)
    _set(level, height)


@inline_kernel
def wait(level: Record, since_beat: int) -> bool:
    """Relearn: when beats have stopped, they may only have become smaller.

    Say whether the last beat is still worth remembering.
    """
    if since_beat > LONG_AGO:
        _set(level, 0)
    elif level.height and is_sinking(since_beat):
        _set(level, max(level.height - _SINK, 1))
    return since_beat <= LONG_AGO


@inline_kernel
def is_sinking(since_beat: int) -> bool:
    return since_beat > _SINK_AFTER


@inline_kernel
def threshold(level: Record) -> int:
    """The envelope at which a wave becomes a candidate."""
    return int(max(level.threshold, FLOOR))


@inline_kernel
def _set(level: Record, height: int) -> None:
    level.height = height
    level.threshold = 1 << (max(height - _SEARCH_DEPTH, 0) // OCTAVE)
