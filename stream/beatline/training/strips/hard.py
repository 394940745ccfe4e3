"""Short strips with all that makes beats hard to find: odd waves, other devices, and noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from beatline.core.base.units import RATE, samples
from beatline.engine.resampling import Floats
from beatline.training.noise import (
    draw,
    handling_noise,
    over_a_lossy_link,
    resting_noise,
    wearable_filters,
    wearable_noise,
)

from . import edits
from .generator import generated
from .pacemaker import as_blanked
from .strip import Strip

# Each pair is a range that is drawn from evenly in the logarithm, and each SHARE a chance.
_SECONDS = 10.0, 60.0
_TEMPO = 0.6, 1.5
_ECTOPY_SHARE = 0.6  # of the strips, that are taken around a PVC
_MIXED_SHARE, _MIXED = 0.4, (0.2, 3.0)  # the second lead's weight, for another axis

_HEIGHT = 0.1, 3.0  # mV
_GAIN_STEP = 0.1, 6.0

_NO_HEART_SHARE = 0.02
_CLIPPED_SHARE, _CLIPPED = 0.06, (1.0, 3.0)
_LOSSY_SHARE = 0.08


_PEAKED_SHARE, _PVC_GAIN_SHARE = 0.12, 0.4
# A lead-off: its share, its seconds, and the chance that another lead follows it.
_OUTAGE_SHARE, _OUTAGE, _MOVED_SHARE = 0.08, (2.6, 5.0), 0.7
_FEWEST_BEATS = 3  # for an edit


class _Edits(NamedTuple):
    """The noise that a strip gets, and the chance of each change before that."""

    noise: Callable[[int, Sequence[Floats], np.random.Generator], Floats]
    tall_t: float = 0.2
    tall_p: float = 0.15
    block: float = 0
    pvcs: float = 0
    escape: float = 0
    gain_step: float = 0
    standstill: float = 0
    shrinking: float = 0
    pacing: float = 0
    generator: float = 0  # in place of the recording


# With its share of the strips. Noise gives most of the candidates, and hides what tells a blocked
# P wave from a PVC. So the quiet strips must be many, or the network learns that by chance alone.
_KINDS = {
    None: 0.21,  # as recorded
    _Edits(wearable_noise, block=0.15, pvcs=0.22, gain_step=0.15, pacing=0.02): 0.37,
    _Edits(resting_noise, tall_p=0.3, block=0.45, pvcs=0.1, escape=0.05, gain_step=0.25): 0.1,
    _Edits(resting_noise, 0.3, 0.1, block=0.1, pvcs=0.55, escape=0.2, gain_step=0.25): 0.1,
    _Edits(resting_noise, pvcs=0.1, escape=0.3, standstill=1): 0.06,
    _Edits(handling_noise, pvcs=0.1, escape=0.3, standstill=1): 0.02,
    _Edits(resting_noise, pvcs=0.1, escape=0.2, shrinking=1, pacing=0.3): 0.07,
    _Edits(resting_noise, pacing=1): 0.06,
    _Edits(resting_noise, generator=1): 0.01,
}


@dataclass(frozen=True)
class Material:
    sources: Sequence[Strip]
    shares: Floats  # how often each is drawn
    pvcs: Sequence[Floats]  # from `cut_pvcs`
    noises: Sequence[Floats]


def make_hard(material: Material, random: np.random.Generator) -> Strip:
    """One lead in mV. Each differs from its source in pace and size, at least."""
    strip = _make_one(material, random)
    if random.random() >= _OUTAGE_SHARE:
        return strip
    start = int(random.integers(len(strip.known)))
    if random.random() < _MOVED_SHARE:
        start, strip = len(strip.known), strip.then(_make_one(material, random))
    outage = slice(start, start + samples(draw(_OUTAGE, random)))
    strip.leads[0, outage], strip.known[outage] = np.nan, False
    return strip


def _make_one(material: Material, random: np.random.Generator) -> Strip:
    kind = list(_KINDS)[random.choice(len(_KINDS), p=list(_KINDS.values()))]
    strip, noises = _excerpt(material, random), material.noises
    if kind is None:
        return replace(strip, leads=strip.leads / strip.height * draw(_HEIGHT, random))
    strip, chambers = _edited(strip, kind, material, random)
    signal = strip.leads[0] / strip.height
    if random.random() < _NO_HEART_SHARE:
        signal, strip = (
            0 * signal,
            Strip(strip.leads, strip.beats[:0], strip.is_pvc[:0], strip.known),
        )
    if random.random() < kind.gain_step:
        signal[random.integers(len(signal)) :] *= draw(_GAIN_STEP, random)
    signal = wearable_filters(signal + kind.noise(len(signal), noises, random), random)
    if random.random() < _CLIPPED_SHARE:
        signal = signal.clip(-draw(_CLIPPED, random), draw(_CLIPPED, random))
    signal, marks = signal * draw(_HEIGHT, random), strip.marks
    if chambers:
        signal, marks = as_blanked(signal, chambers, random)
    if random.random() < _LOSSY_SHARE:
        signal = over_a_lossy_link(signal, RATE, random)
    return replace(strip, leads=signal[None], marks=marks)


def _edited(
    strip: Strip, kind: _Edits, material: Material, random: np.random.Generator
) -> tuple[Strip, list[Floats]]:
    """With the times of the pacing pulses, by chamber."""

    def happens(share: float) -> bool:
        return len(strip.beats) >= _FEWEST_BEATS and random.random() < share

    if happens(kind.generator):
        return generated(len(strip.known), random), []
    for share, edit in (
        (kind.tall_t, edits.with_tall_t_waves),
        (kind.tall_p, edits.with_tall_p_waves),
        (_PVC_GAIN_SHARE, edits.with_other_pvc_size),
        (_PEAKED_SHARE, edits.with_peaked_t_waves),
        (kind.block, edits.with_block),
    ):
        if happens(share):
            strip = edit(strip, random)
    for share, add in ((kind.escape, edits.with_escape), (kind.pvcs, edits.with_pvcs)):
        if happens(share) and material.pvcs:
            strip = add(strip, edits.wide_beat(material.pvcs, random), random)
    if happens(kind.standstill):
        strip = edits.with_standstill(strip, random)
    chambers: list[Floats] = []
    if happens(kind.pacing) and material.pvcs:
        strip, chambers = edits.with_pacing(strip, edits.wide_beat(material.pvcs, random), random)
    if happens(kind.shrinking) and len((other := _excerpt(material, random)).beats):
        chambers = [times[times * RATE < strip.beats[len(strip.beats) // 2]] for times in chambers]
        strip = edits.followed_by(strip, other, random)
    return strip, chambers


def _excerpt(material: Material, random: np.random.Generator) -> Strip:
    shares = material.shares / material.shares.sum()
    source = material.sources[random.choice(len(shares), p=shares)]
    tempo, whole = draw(_TEMPO, random), len(source.known)
    length = min(round(samples(draw(_SECONDS, random)) * tempo), whole)
    first = random.integers(whole - length + 1)
    if random.random() < _ECTOPY_SHARE and source.is_pvc.any():
        first = random.choice(source.beats[source.is_pvc]) - random.integers(length)
        first = np.clip(first, 0, whole - length)
    leads = random.permutation(source.leads[:, first : first + length])
    signal = leads[0]
    if len(leads) > 1 and random.random() < _MIXED_SHARE:
        signal = signal + leads[1] * random.choice([-1, 1]) * draw(_MIXED, random)
    times = np.arange(0, length - 1, tempo)
    inside = (source.beats >= first) & (source.beats < first + length)
    return Strip(
        np.interp(times, np.arange(length), signal - np.median(signal))[None],
        np.rint((source.beats[inside] - first) / tempo).astype(int),
        source.is_pvc[inside],
        source.known[first + times.astype(int)],
    )
