"""Edits that give a strip other waves or another rhythm. Each needs three beats or more."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal.windows import tukey

from beatline.core.base.units import RATE, samples
from beatline.engine.resampling import Floats
from beatline.training.noise import draw

from .strip import Strip

# Each pair is a range that is drawn from evenly in the logarithm, and each SHARE a chance.
# Seconds from the R peak between which a wave is scaled.
_P_WAVE, _T_WAVE, _QRS_AND_T, _TAPER = (-0.26, -0.1), (0.13, 0.42), (-0.07, 0.45), 0.025
_TALL = 1.2, 3.5
# A peaked T wave: seconds after the R peak at 60 a minute, its spread, and its share of the QRS.
_PEAKED_DELAY, _PEAKED_SPREAD, _PEAKED = (0.26, 0.4), (0.03, 0.07), (0.2, 1.0)
_PVC_GAIN = 0.5, 6.0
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
# These pulses are smeared, as by a tape, so that the blanker lets them through.
_PACED_SHARE, _PULSE_HEIGHT, _PULSE_LEAD = 0.35, (0.2, 3.0), (0.03, 0.09)  # of that beat; seconds
_REFRACTORY = samples(0.3)  # a sinus beat this soon after a PVC is not conducted
# P waves alone, or the wider waves of compressions. Seconds, and heights against the QRS.
_OWN_P_SHARE, _WHOLE_P_WAVE, _P_WIDTH = 0.4, (-0.28, -0.06), (0.065, 0.15)
_P_INTERVAL, _P_SCATTER, _P_HEIGHT = (0.45, 1.3), 0.02, (0.05, 0.55)
_SLOW_SHARE, _SLOW_WIDTH = 0.25, (0.15, 0.4)
_TA_SHARE, _TA_WIDTH, _TA_HEIGHT = 0.2, (0.15, 0.45), (0.1, 0.6)  # the atria repolarise too
_STANDSTILL = 8.0, 60.0  # seconds; in a long one the detector forgets the level of the beats
_SHRUNK, _ESCAPE_DELAY = (0.15, 0.6), (0.05, 3.0)  # of the size; seconds
_ATRIAL_SHARE, _AV_DELAY, _PACED_RR = 0.2, (0.12, 0.28), (0.55, 1.2)
_LOST_CAPTURE, _NO_P_SHARE = (0.15, 4.0), 0.5  # of the pulses; from 1 on, none captures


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


def with_peaked_t_waves(strip: Strip, random: np.random.Generator) -> Strip:
    """They come later and are wider in a slow rhythm, where they most look like beats."""
    stretch = np.sqrt(np.median(np.diff(strip.beats)) / RATE)
    tops = strip.beats[~strip.is_pvc] + samples(stretch * draw(_PEAKED_DELAY, random))
    train = np.bincount(tops, minlength=len(strip.known))[: len(strip.known)].astype(float)
    waves = gaussian_filter1d(train, RATE * stretch * draw(_PEAKED_SPREAD, random))
    height = strip.height * draw(_PEAKED, random) * random.choice([-1, 1])
    return replace(strip, leads=strip.leads + height * waves / (waves.max() or 1))


def with_tall_t_waves(strip: Strip, random: np.random.Generator) -> Strip:
    return _scaled(strip, ~strip.is_pvc, _T_WAVE, draw(_TALL, random))


def with_tall_p_waves(strip: Strip, random: np.random.Generator) -> Strip:
    return _scaled(strip, ~strip.is_pvc, _P_WAVE, draw(_TALL, random))


def with_other_pvc_size(strip: Strip, random: np.random.Generator) -> Strip:
    return _scaled(strip, strip.is_pvc, _QRS_AND_T, draw(_PVC_GAIN, random))


def with_block(strip: Strip, random: np.random.Generator) -> Strip:
    dropped = random.random(len(strip.beats)) < draw(_BLOCKED, random)
    dropped[: random.integers(1, len(dropped) // 2 + 1)] = False
    return _without(strip, dropped)


def with_standstill(strip: Strip, random: np.random.Generator) -> Strip:
    """P waves alone: the patient's own made taller, or those of another focus."""
    kept = random.integers(len(strip.beats) // 4, 3 * len(strip.beats) // 4) + 1
    start = min(strip.beats[kept - 1] + samples(_QRS_AND_T[1]), len(strip.known))
    signal, still = strip.leads[0], samples(draw(_STANDSTILL, random))
    if random.random() < _OWN_P_SHARE:
        around = strip.beats[~strip.is_pvc, None] + np.arange(*map(samples, _WHOLE_P_WAVE))
        wave = np.median(signal.take(around, mode="clip"), axis=0) if len(around) else signal[:2]
        wave = (wave - np.linspace(wave[0], wave[-1], len(wave))) * tukey(len(wave))
    else:
        is_slow = random.random() < _SLOW_SHARE
        phase = np.linspace(0, np.pi, samples(draw(_SLOW_WIDTH if is_slow else _P_WIDTH, random)))
        wave = np.sin(phase) ** random.uniform(1, 3)
        wave *= random.choice([-1, 1]) * np.cos(phase * random.uniform(0, 1) ** 3)
    if random.random() < _TA_SHARE:
        slow = np.sin(np.linspace(0, np.pi, samples(draw(_TA_WIDTH, random))))
        wave = np.append(wave, -draw(_TA_HEIGHT, random) * wave[np.abs(wave).argmax()] * slow)
    train = np.zeros(still)
    pp = draw(_P_INTERVAL, random) * RATE * random.lognormal(0, _P_SCATTER, still // 50)
    tops = (np.cumsum(pp) - pp[0] / 2).astype(int)
    train[tops[tops < still]] = strip.height * draw(_P_HEIGHT, random) / (np.ptp(wave) or 1)
    signal = np.append(signal[:start], signal[start - 1] + np.convolve(train, wave, "same"))
    known = np.append(strip.known[:start], np.ones(still, bool))
    return Strip(signal[None], strip.beats[:kept], strip.is_pvc[:kept], known)


def followed_by(strip: Strip, other: Strip, random: np.random.Generator) -> Strip:
    """Smaller beats of another shape take over, as when pacing stops."""
    kept, first = len(strip.beats) // 2 + 1, max(other.beats[0] + samples(_QRS_AND_T[1]), 0)
    end, first = strip.beats[kept - 1] + samples(_QRS_AND_T[1]), min(first, len(other.known) - 1)
    delay, later = (0, samples(draw(_ESCAPE_DELAY, random))), other.beats > first
    signal, known = (np.pad(row[:end], delay, "edge") for row in (strip.leads[0], strip.known))
    smaller = other.leads[:, first:] * strip.height / other.height * draw(_SHRUNK, random)
    smaller += signal[-1] - smaller[0, 0]
    head = Strip(signal[None], strip.beats[:kept], strip.is_pvc[:kept], known)
    return head.then(
        Strip(smaller, other.beats[later] - first, other.is_pvc[later], other.known[first:])
    )


def with_pacing(
    strip: Strip, wave: Floats, random: np.random.Generator
) -> tuple[Strip, list[Floats]]:
    """A pacemaker that may lose capture. Gives each chamber's pulses, in seconds."""
    if random.random() < _ATRIAL_SHARE:
        return strip, [strip.beats[~strip.is_pvc] / RATE - draw(_AV_DELAY, random)]
    last = random.choice(strip.beats[: len(strip.beats) // 4 + 1])
    rr = samples(draw(_PACED_RR, random))
    due = np.arange(last + rr, len(strip.known), rr)
    is_lost = random.random(len(due)) < draw(_LOST_CAPTURE, random)
    is_lost[: random.integers(len(due) // 2 + 1)] = False
    strip = _without(strip, strip.beats > last)
    if random.random() < _NO_P_SHARE:
        strip.leads[0, last + samples(_QRS_AND_T[1]) :] = strip.leads[
            0, max(last + samples(_QRS_AND_T[0]), 0)
        ]
    wave = wave * draw(_ESCAPE_HEIGHT, random)
    ventricle = due / RATE - draw(_PULSE_LEAD, random)
    chambers = [ventricle, ventricle - draw(_AV_DELAY, random)][: random.integers(1, 3)]
    return _replaced(strip, strip.beats > last, due[~is_lost].tolist(), wave), chambers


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


def wide_beat(pvcs: Sequence[Floats], random: np.random.Generator) -> Floats:
    smooth = random.random() < _SMOOTH_SHARE
    wave = _smooth_pvc(random) if smooth else pvcs[int(random.integers(len(pvcs)))]
    widening = draw(_PVC_WIDENING, random)
    offsets = np.arange(*np.rint(np.multiply(_PVC_SPAN, _PVC_WIDENING[1])))
    return np.asarray(
        random.choice([-1, 1]) * np.interp(offsets / widening, np.arange(*_PVC_SPAN), wave)
    )


def with_escape(strip: Strip, wave: Floats, random: np.random.Generator) -> Strip:
    last, rr = random.choice(strip.beats[: len(strip.beats) // 2]), draw(_ESCAPE_RR, random)
    if random.random() < _PACED_SHARE:
        at = _R_PEAK - samples(draw(_PULSE_LEAD, random))
        wave[at : at + random.integers(1, 4)] += random.choice([-1, 1]) * draw(
            _PULSE_HEIGHT, random
        )
    added = list(range(last + samples(rr), len(strip.known), samples(rr)))
    return _replaced(strip, strip.beats > last, added, wave * draw(_ESCAPE_HEIGHT, random))


def with_pvcs(strip: Strip, wave: Floats, random: np.random.Generator) -> Strip:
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
    """`wave` is from `wide_beat`, in heights of the usual beat."""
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
