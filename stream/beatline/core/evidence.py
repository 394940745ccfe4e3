"""How much one candidate, taken alone, looks like a beat.

Evidence is in points: above 0 speaks for a beat, and a clean, familiar one has about 500. Weights
are points per octave. They and their limits minimise the errors on the tuning records.
"""

from .arithmetic import ramp
from .background import around
from .kernel import Record, inline_kernel
from .units import OCTAVE, TICK, octaves, samples

_DOUBT = 200  # points that any wave must make up

# Standing out of the noise floor, over about one RR interval and over the wave's own skirts.
_WIDE_REACH = samples(0.640) // TICK
_WIDE_WEIGHT = 100
_NEAR_REACH = samples(0.200) // TICK
_NEAR_WEIGHT = 20
_FULL_PROMINENCE = octaves(4.125)

# Being about as tall as recent beats. Too low is worse than too tall, which a PVC often is.
_LOW = octaves(1), octaves(7)
_LOW_WEIGHT = 64
_TALL = octaves(0.1875), octaves(3)
_TALL_WEIGHT = 23

# A wave far lower than its neighbours is a P or T wave, however familiar. After a fall in gain
# the neighbours are low too.
_DWARFED = octaves(1), octaves(3.625)
_DWARFED_WEIGHT = 131


@inline_kernel
def weigh(candidate: Record, background: Record, now: int, level: int, neighbours: int) -> None:
    """`level` is the height of recent beats, and `neighbours` that of the beats around it."""
    wide = candidate.height - around(background, now, candidate.time, _WIDE_REACH)
    near = candidate.height - around(background, now, candidate.time, _NEAR_REACH)
    # A fast wide rhythm is its own background, so there repetition stands in for prominence.
    candidate.prominence = max(wide, candidate.repetition)
    points = _WIDE_WEIGHT * min(candidate.prominence, _FULL_PROMINENCE)
    points += _NEAR_WEIGHT * min(near, _FULL_PROMINENCE)
    points -= _LOW_WEIGHT * ramp(level - candidate.height, *_LOW)
    points -= _TALL_WEIGHT * ramp(candidate.height - level, *_TALL)
    points -= _DWARFED_WEIGHT * ramp(neighbours - candidate.height, *_DWARFED)
    candidate.evidence = points // OCTAVE + candidate.familiarity - _DOUBT
