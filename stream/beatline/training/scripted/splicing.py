"""Play a script with one patient's own beats, by cutting them out and adding them up."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from beatline.engine.resampling import Floats
from beatline.evaluation.records import Recording
from beatline.sources.files.annotations import Annotations

from ..noise import band_noise, draw
from .rhythm_scripts import NEED_PVCS, Cue, Episode, script

_QRS_REACH = 0.07  # seconds to each side that are left as they are
_LEAD_IN = {"N": 0.30, "V": 0.11}  # seconds before the R peak, at most
_TAIL = 0.55  # seconds after it, at most
_LEAD_IN_SHARE = 0.38  # of an interval; the rest is the tail of the beat before
_QT_EXPONENT = 1 / 3  # Fridericia's rule
_ECTOPIC_PR = 0.8  # of the sinus one: an ectopic focus is mostly nearer to the AV node
_STEADY = 0.15  # a normal beat is used if its two intervals differ by less than this share
_FEWEST_BEATS = 6
_F_WAVE_BAND = 4.5, 8.0  # Hz
_F_WAVE_SIZE = 0.005, 0.04  # rms, of the QRS
_FLUTTER_SIZE = 0.025, 0.2  # the amplitude, of the QRS
_HARMONICS = 0.1, 0.6  # each against the one below it


def splice(
    source: Recording,
    seconds: float,
    random: np.random.Generator,
    episodes: Sequence[Episode],
    is_looped: bool = False,
) -> Recording | None:
    """None if the patient has too few normal beats. `is_looped` plays one, as a simulator does."""
    pools, fs = _pools(source.reference), source.fs
    if len(pools["N"]) < _FEWEST_BEATS:
        return None
    if is_looped:
        pools["N"] = pools["N"][:1]
    cues = script(seconds, random, [e for e in episodes if len(pools["V"]) or e not in NEED_PVCS])
    cues = [cue for cue in cues if cue.label != "V" or len(pools["V"])]
    peaks = np.rint((1 + np.cumsum([cue.rr for cue in cues])) * fs).astype(int)
    signal = np.zeros(peaks[-1] + round(2 * fs))
    normal = int(random.integers(len(pools["N"])))
    pvc, heights = 0, []
    for index, (cue, peak) in enumerate(zip(cues, peaks, strict=True)):
        if cue.label != "V":
            normal = (normal + 1) % len(pools["N"])
        elif cues[index - 1].label != "V":  # one shape for a whole run
            pvc = random.choice(pools["V"])
        offsets, wave = _cut(source, pvc if cue.label == "V" else pools["N"][normal], cue)
        signal[peak + offsets] += wave
        heights.append(np.ptp(wave))
        for ahead in cue.blocked:
            offsets, wave = _lone_p_wave(source, pools["N"][normal])
            signal[peak - round(ahead * fs) + offsets] += wave

    rhythms: dict[str, list[tuple[int, int]]] = {}
    height, start = np.median(np.nan_to_num(heights)), 0
    fibrillating = np.interp(np.arange(len(signal)), peaks, [cue.rhythm == "AFIB" for cue in cues])
    size = height * random.uniform(*_F_WAVE_SIZE)
    signal += fibrillating * size * band_noise(len(signal), fs, _F_WAVE_BAND, random)
    for (name, cycle), run in groupby(zip(cues, peaks, strict=True), _atrial_rhythm):
        end = int([*run][-1][1])
        rhythms.setdefault(name, []).append((start, end))
        if name == "AFL":
            signal[start:end] += height * _flutter_waves(end - start, cycle * fs, random)
        start = end
    reference = Annotations(fs, peaks.tolist(), [cue.label for cue in cues], [], rhythms)
    return Recording(signal, fs, source.units, reference)


def _atrial_rhythm(beat: tuple[Cue, int]) -> tuple[str, float]:
    return beat[0].rhythm, beat[0].cycle


def _flutter_waves(length: int, cycle: float, random: np.random.Generator) -> Floats:
    """Anything from a sine to a sawtooth or a row of humps. `cycle` is in samples."""
    phase = 2 * np.pi * (np.arange(length) / cycle + random.random())
    fading = random.uniform(*_HARMONICS)
    wave = sum(fading**n * np.sin((n + 1) * phase + random.uniform(0, 2 * np.pi)) for n in range(3))
    return np.asarray(draw(_FLUTTER_SIZE, random) * wave)


def _lone_p_wave(source: Recording, beat: int) -> tuple[NDArray[np.intp], Floats]:
    offsets, wave = _cut(source, beat, Cue(1, "N"))
    without = _cut(source, beat, Cue(1, "N", p_gain=0))[1]
    return offsets[offsets < 0], (wave - without)[offsets < 0]


def _pools(reference: Annotations) -> dict[str, NDArray[np.intp]]:
    """The beats that no ectopic neighbour overlaps."""
    labels, rr = np.array(reference.labels), np.diff(reference.samples)
    flanked = (labels[:-2] == "N") & (labels[2:] == "N") & (rr[:-1] > 0) & (rr[1:] > 0)
    steady = np.abs(np.diff(rr)) < _STEADY * rr[1:]
    return {
        "N": 1 + np.flatnonzero(flanked & steady & (labels[1:-1] == "N")),
        "V": 1 + np.flatnonzero(flanked & (labels[1:-1] == "V")),
    }


def _cut(source: Recording, beat: int, cue: Cue) -> tuple[NDArray[np.intp], Floats]:
    """A beat that starts and ends at 0, with its P and T waves fitted to the cue."""
    before, peak, after = source.reference.samples[beat - 1 : beat + 2]
    fs, ventricular = source.fs, cue.label == "V"
    first = -min(_LEAD_IN["V" if ventricular else "N"] * fs, _LEAD_IN_SHARE * (peak - before))
    last = min(_TAIL * fs, (1 - _LEAD_IN_SHARE) * (after - peak))
    own = np.arange(int(first), int(last) + 1)
    wave = source.signal[np.minimum(peak + own, len(source.signal) - 1)]
    wave = wave - np.linspace(wave[0], wave[-1], len(wave))

    edge = _QRS_REACH * fs
    if not ventricular:
        p_wave = own <= max(-edge, own[0])
        chord = np.linspace(0, wave[p_wave][-1], p_wave.sum())
        wave[p_wave] = chord + cue.p_gain * (wave[p_wave] - chord)
        t_wave = own >= min(edge, own[-1])
        chord = np.linspace(wave[t_wave][0], 0, t_wave.sum())
        wave[t_wave] = chord + cue.t_gain * (wave[t_wave] - chord)
    qt = min(cue.rr * fs / (peak - before), 1.5) ** _QT_EXPONENT
    pr = _ECTOPIC_PR if cue.label == "S" else 1.0
    moved = cue.widening * np.clip(own, -edge, edge) + pr * np.minimum(own + edge, 0)
    moved += qt * np.maximum(own - edge, 0)
    offsets = np.arange(int(moved[0]), int(moved[-1]) + 1)
    return offsets, np.interp(offsets, moved, wave)
