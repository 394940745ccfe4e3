"""Short strips with all that makes beats hard to find: odd waves, other devices, and noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from beatline.core.base.units import RATE, samples
from beatline.engine.resampling import Floats, Resampler
from beatline.evaluation.records import Recording

from .noise import draw, over_a_lossy_link, resting_noise, wearable_filters, wearable_noise

# Each pair is a range that is drawn from evenly in the logarithm, and each SHARE a chance.
_SECONDS = 10.0, 60.0
_TEMPO = 0.6, 1.5
_ECTOPY_SHARE = 0.6  # of the strips, that are taken around a PVC
_MIXED_SHARE, _MIXED = 0.4, (0.2, 3.0)  # the second lead's weight, for another axis

# Seconds from the R peak between which a wave is scaled.
_P_WAVE, _T_WAVE, _QRS_AND_T, _TAPER = (-0.26, -0.1), (0.13, 0.42), (-0.07, 0.45), 0.025
_TALL = 1.2, 3.5
# A peaked T wave: seconds after the R peak at 60 a minute, its spread, and its share of the QRS.
_PEAKED_SHARE, _PEAKED_DELAY, _PEAKED_SPREAD, _PEAKED = 0.12, (0.26, 0.4), (0.03, 0.07), (0.2, 1.0)
_PVC_GAIN_SHARE, _PVC_GAIN = 0.4, (0.5, 6.0)
_BLOCKED = 0.05, 2.0  # of the beats; from 1 on, the ventricles stand still
_ADDED_PVCS = 0.03, 0.5  # of the beats
_COUPLING, _PVC_WIDENING, _PVC_HEIGHT = (0.23, 0.55), (0.8, 1.7), (0.4, 6.0)
_RUN_SHARE, _RUN_BEATS, _RUN_RR = 0.15, (2.0, 30.0), (0.26, 0.6)
_PVC_SPAN = samples(-0.12), samples(0.42)
_R_PEAK = -round(_PVC_SPAN[0] * _PVC_WIDENING[1])  # its place in a wave that may have been widened
# A smooth PVC, as a simulator draws it. Seconds, and heights against that of its main wave.
_SMOOTH_SHARE, _SMOOTH_SPREAD, _SMOOTH_LOBE = 0.3, (0.018, 0.042), 0.35
_SMOOTH_T_DELAY, _SMOOTH_T_SPREAD, _SMOOTH_T_HEIGHT = (0.2, 0.3), (0.04, 0.06), (0.2, 0.5)
# A rhythm of wide beats that takes over, while the P waves go on: an escape or a pacemaker.
_ESCAPE_RR, _ESCAPE_HEIGHT = (0.6, 2.2), (0.3, 2.5)
_PACED_SHARE, _PULSE_HEIGHT, _PULSE_LEAD = 0.35, (0.2, 3.0), (0.03, 0.09)  # of that beat; seconds
_REFRACTORY = samples(0.3)  # a sinus beat this soon after a PVC is not conducted

_HEIGHT = 0.1, 3.0  # mV
_GAIN_STEP = 0.1, 6.0

_NO_HEART_SHARE = 0.02
_CLIPPED_SHARE, _CLIPPED = 0.06, (1.0, 3.0)
_LOSSY_SHARE = 0.08


class _Edits(NamedTuple):
    """The noise that a strip gets, and the chance of each change before that."""

    noise: Callable[[int, Sequence[Floats], np.random.Generator], Floats]
    tall_t: float
    tall_p: float
    block: float
    pvcs: float
    escape: float
    gain_step: float


# With its share of the strips. Noise gives most of the candidates, and hides what tells a blocked
# P wave from a PVC. So the quiet strips must be many, or the network learns that by chance alone.
_KINDS = {
    None: 0.37,  # as recorded
    _Edits(wearable_noise, 0.2, 0.15, block=0.15, pvcs=0.22, escape=0, gain_step=0.15): 0.49,
    _Edits(resting_noise, 0.2, 0.3, block=0.45, pvcs=0.1, escape=0.05, gain_step=0.25): 0.08,
    _Edits(resting_noise, 0.3, 0.1, block=0.1, pvcs=0.55, escape=0.2, gain_step=0.25): 0.06,
}


@dataclass(frozen=True)
class Strip:
    """At the core's rate. Its beats are all marked wherever it is `known`."""

    leads: Floats  # a row for each
    beats: NDArray[np.int64]
    is_pvc: NDArray[np.bool_]
    known: NDArray[np.bool_]

    @classmethod
    def of(cls, leads: Sequence[Recording]) -> "Strip":
        reference = leads[0].reference
        signals = np.nan_to_num([Resampler(one.fs, RATE).process(one.signal) for one in leads])
        known, step = np.ones(signals.shape[1], bool), RATE / reference.fs
        for start, end in reference.fibrillation + reference.rhythms.get("NOISE", []):
            known[max(round(start * step), 0) : round(end * step)] = False
        beats = np.rint(np.array(reference.samples) * step).astype(int)
        return cls(signals, beats, np.array(reference.labels) == "V", known)

    @property
    def height(self) -> float:
        """Of the usual beat in the first lead, from top to bottom."""
        beats = self.beats if self.is_pvc.all() else self.beats[~self.is_pvc]
        around = beats[:, None] + np.arange(-samples(0.06), samples(0.06))
        heights = np.ptp(self.leads[0].take(around, mode="clip"), axis=1)
        return max(float(np.median(heights)) if len(beats) else 1.0, 1e-3)


@dataclass(frozen=True)
class Material:
    sources: Sequence[Strip]
    shares: Floats  # how often each is drawn
    pvcs: Sequence[Floats]  # from `cut_pvcs`
    noises: Sequence[Floats]


def cut_pvcs(strip: Strip, count: int, random: np.random.Generator) -> list[Floats]:
    """Waves of height 1 that start and end at 0, and that no other beat overlaps."""
    alone = (np.diff(strip.beats)[1:] > samples(0.7)) & (np.diff(strip.beats)[:-1] > samples(0.4))
    pvcs = strip.beats[1:-1][strip.is_pvc[1:-1] & alone]
    waves = []
    for pvc in random.permutation(pvcs)[:count]:
        wave = random.choice(strip.leads)[pvc + _PVC_SPAN[0] : pvc + _PVC_SPAN[1]]
        wave = wave - np.linspace(wave[0], wave[-1], len(wave))
        if np.ptp(wave[: -2 * _PVC_SPAN[0]]) > strip.height / 2:  # else it hardly shows here
            waves.append(wave / np.ptp(wave))
    return waves


def make_hard(material: Material, random: np.random.Generator) -> Strip:
    """One lead in mV. Each differs from its source in pace and size, at least."""
    edits = list(_KINDS)[random.choice(len(_KINDS), p=list(_KINDS.values()))]
    index = random.choice(len(material.sources), p=material.shares / material.shares.sum())
    strip, pvcs, noises = _excerpt(material.sources[index], random), material.pvcs, material.noises
    if edits is None:
        return replace(strip, leads=strip.leads / strip.height * draw(_HEIGHT, random))
    strip = _with_other_waves(strip, edits, random)
    for share, add in ((edits.escape, _with_escape), (edits.pvcs, _with_pvcs)):
        if random.random() < share and pvcs:
            strip = add(strip, _wide_beat(pvcs, random), random)
    signal = strip.leads[0] / strip.height
    if random.random() < _NO_HEART_SHARE:
        signal, strip = (
            0 * signal,
            Strip(strip.leads, strip.beats[:0], strip.is_pvc[:0], strip.known),
        )
    if random.random() < edits.gain_step:
        signal[random.integers(len(signal)) :] *= draw(_GAIN_STEP, random)
    signal = wearable_filters(signal + edits.noise(len(signal), noises, random), random)
    if random.random() < _CLIPPED_SHARE:
        signal = signal.clip(-draw(_CLIPPED, random), draw(_CLIPPED, random))
    if random.random() < _LOSSY_SHARE:
        signal = over_a_lossy_link(signal, RATE, random)
    return replace(strip, leads=signal[None] * draw(_HEIGHT, random))


def _excerpt(source: Strip, random: np.random.Generator) -> Strip:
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


def _scaled(
    strip: Strip, chosen: NDArray[np.bool_], span: tuple[float, float], gain: float
) -> Strip:
    """One wave of the chosen beats, against the line through the starts of all QRS complexes."""
    signal, time = strip.leads[0], np.arange(len(strip.known))
    onsets = strip.beats + samples(_QRS_AND_T[0])
    baseline = np.interp(time, onsets, signal.take(onsets, mode="clip"))
    inside, taper = np.zeros(len(signal)), np.hanning(2 * samples(_TAPER) + 1)
    ends = np.minimum(strip.beats + samples(span[1]), np.append(onsets[1:], len(signal)))
    for beat, end in zip(strip.beats[chosen], ends[chosen], strict=True):
        inside[max(beat + samples(span[0]), 0) : max(end, 0)] = 1
    inside = np.convolve(inside, taper / taper.sum(), "same")
    return replace(strip, leads=(signal + (gain - 1) * inside * (signal - baseline))[None])


def _without(strip: Strip, dropped: NDArray[np.bool_]) -> Strip:
    """Their P waves stay."""
    leads = _scaled(strip, dropped, _QRS_AND_T, 0).leads
    return Strip(leads, strip.beats[~dropped], strip.is_pvc[~dropped], strip.known)


def _with_peaked_t_waves(strip: Strip, random: np.random.Generator) -> Strip:
    """They come later and are wider in a slow rhythm, where they most look like beats."""
    stretch = np.sqrt(np.median(np.diff(strip.beats)) / RATE)
    tops = strip.beats[~strip.is_pvc] + samples(stretch * draw(_PEAKED_DELAY, random))
    train = np.bincount(tops, minlength=len(strip.known))[: len(strip.known)].astype(float)
    waves = gaussian_filter1d(train, RATE * stretch * draw(_PEAKED_SPREAD, random))
    height = strip.height * draw(_PEAKED, random) * random.choice([-1, 1])
    return replace(strip, leads=strip.leads + height * waves / (waves.max() or 1))


def _with_other_waves(strip: Strip, edits: _Edits, random: np.random.Generator) -> Strip:
    if len(strip.beats) < 3:
        return strip
    for share, chosen, span, gains in (
        (edits.tall_t, ~strip.is_pvc, _T_WAVE, _TALL),
        (edits.tall_p, ~strip.is_pvc, _P_WAVE, _TALL),
        (_PVC_GAIN_SHARE, strip.is_pvc, _QRS_AND_T, _PVC_GAIN),
    ):
        if random.random() < share:
            strip = _scaled(strip, chosen, span, draw(gains, random))
    if random.random() < _PEAKED_SHARE:
        strip = _with_peaked_t_waves(strip, random)
    if random.random() < edits.block:
        dropped = random.random(len(strip.beats)) < draw(_BLOCKED, random)
        dropped[: random.integers(1, len(dropped) // 2 + 1)] = False
        strip = _without(strip, dropped)
    return strip


def _smooth_pvc(random: np.random.Generator) -> Floats:
    """As `cut_pvcs` gives them. Only its T wave tells it from an electrode that is tugged."""
    time, spread = np.arange(*_PVC_SPAN) / RATE, draw(_SMOOTH_SPREAD, random)

    def bell(offset: float, width: float) -> Floats:
        return np.asarray(np.exp(-0.5 * ((time - offset) / width) ** 2))

    t_wave = bell(draw(_SMOOTH_T_DELAY, random), draw(_SMOOTH_T_SPREAD, random))
    wave = bell(0, spread) - draw(_SMOOTH_T_HEIGHT, random) * t_wave
    for side in (-1, 1):
        wave += _SMOOTH_LOBE * random.uniform(-1, 1) * bell(1.8 * side * spread, 0.7 * spread)
    wave -= np.linspace(wave[0], wave[-1], len(wave))
    return np.asarray(wave / np.ptp(wave))


def _wide_beat(pvcs: Sequence[Floats], random: np.random.Generator) -> Floats:
    smooth = random.random() < _SMOOTH_SHARE
    wave = _smooth_pvc(random) if smooth else pvcs[int(random.integers(len(pvcs)))]
    widening = draw(_PVC_WIDENING, random)
    offsets = np.arange(*np.rint(np.multiply(_PVC_SPAN, _PVC_WIDENING[1])))
    return np.asarray(
        random.choice([-1, 1]) * np.interp(offsets / widening, np.arange(*_PVC_SPAN), wave)
    )


def _with_escape(strip: Strip, wave: Floats, random: np.random.Generator) -> Strip:
    if len(strip.beats) < 3:
        return strip
    last, rr = random.choice(strip.beats[: len(strip.beats) // 2]), draw(_ESCAPE_RR, random)
    if random.random() < _PACED_SHARE:
        at = _R_PEAK - samples(draw(_PULSE_LEAD, random))
        wave[at : at + random.integers(1, 4)] += random.choice([-1, 1]) * draw(
            _PULSE_HEIGHT, random
        )
    added = list(range(last + samples(rr), len(strip.known), samples(rr)))
    return _replaced(strip, strip.beats > last, added, wave * draw(_ESCAPE_HEIGHT, random))


def _with_pvcs(strip: Strip, wave: Floats, random: np.random.Generator) -> Strip:
    after = strip.beats[random.random(len(strip.beats)) < draw(_ADDED_PVCS, random)]
    coupling, rr = (samples(draw(limits, random)) for limits in (_COUPLING, _RUN_RR))
    run = round(draw(_RUN_BEATS, random)) if random.random() < _RUN_SHARE else 1
    added: list[int] = []
    dropped = np.zeros(len(strip.beats), bool)
    for beat in after:
        if not added or beat > added[-1] + _REFRACTORY:
            added += [beat + coupling + rr * index for index in range(run)]
            dropped |= (strip.beats > beat) & (strip.beats <= added[-1] + _REFRACTORY)
    return _replaced(strip, dropped, added, wave * draw(_PVC_HEIGHT, random))


def _replaced(strip: Strip, dropped: NDArray[np.bool_], added: list[int], wave: Floats) -> Strip:
    """`wave` is from `_wide_beat`, in heights of the usual beat."""
    if not added:
        return strip
    wave, offsets = wave * strip.height, np.arange(len(wave)) - _R_PEAK
    strip = _without(strip, dropped)
    for at in added:
        inside = (at + offsets >= 0) & (at + offsets < len(strip.known))
        strip.leads[0, at + offsets[inside]] += wave[inside]
    beats = np.append(strip.beats, added)
    order = np.argsort(beats)[: np.sum(beats < len(strip.known))]
    is_pvc = np.append(strip.is_pvc, [True] * len(added))
    return replace(strip, beats=beats[order], is_pvc=is_pvc[order])
