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
WIDE_REACH = samples(0.640) // TICK
_WIDE_WEIGHT = 100
_NEAR_REACH = samples(0.200) // TICK
_NEAR_WEIGHT = 17
_FULL_PROMINENCE = octaves(4.1875)

# Being about as tall as recent beats. Too low is worse than too tall, which a PVC often is.
_LOW = octaves(1), octaves(7)
_LOW_WEIGHT = 57
_TALL = octaves(0.1875), octaves(4)
_TALL_WEIGHT = 23


@inline_kernel
def weigh(candidate: Record, background: Record, level: int, now: int) -> None:
    wide = candidate.height - around(background, now, candidate.time, WIDE_REACH)
    near = candidate.height - around(background, now, candidate.time, _NEAR_REACH)
    # A fast wide rhythm is its own background, so there repetition stands in for prominence.
    candidate.prominence = max(wide, candidate.repetition)
    points = _WIDE_WEIGHT * min(candidate.prominence, _FULL_PROMINENCE)
    points += _NEAR_WEIGHT * min(near, _FULL_PROMINENCE)
    points -= _LOW_WEIGHT * ramp(level - candidate.height, *_LOW)
    points -= _TALL_WEIGHT * ramp(candidate.height - level, *_TALL)
    candidate.evidence = points // OCTAVE + candidate.familiarity - _DOUBT
