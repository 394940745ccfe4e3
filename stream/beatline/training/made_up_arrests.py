"""Made-up arrests that the records lack: asystole, fine VF, even flutter, and a smooth VT."""

from bisect import bisect
from dataclasses import replace

import numpy as np

from beatline.engine.resampling import Floats
from beatline.evaluation.records import Recording

from .artifacts import MAINS, draw_spells, without_a_heart
from .noise import band_noise, draw
from .variants import beat_height

# Sizes are per unit of QRS height, and each range is drawn from evenly on a logarithmic scale.
_STILL_SIZES = 0.001, 0.015  # what is left when the heart stops; more is a fine VF
_STILL_BANDS = (0.1, 2.0), (0.5, 25.0), (1.0, 60.0)
_LOWEST_TONE = 4.0  # Hz, of a tremor or of the mains as a low sampling rate folds it
# Hz. Under the first limit a wave is movement or chest compression, and under the second a VT.
_FLUTTER_RATES, _FLUTTER_LIMITS = (1.3, 9.0), (2.5, 3.4)
_FLUTTER_SIZES, _FLUTTER_HISS = (0.06, 1.5), (0.0002, 0.03)
_WAXING, _WAVERING = 0.5, 0.15  # the most that the logarithms of its size and its rate vary by
_STEADY_SHARE = 0.5  # spells that do not vary, for each that does
_DRIFT_BAND = 0.1, 1.2  # Hz
_OVERTONE = 0.4  # at most, of the wave's size
_CHAOTIC_FROM, _CHAOTIC_SHARE = 4.0, 0.3  # Hz; of the spells above it, that are a band of noise
_CHAOTIC_BAND = 0.65, 1.4  # times their rate
_FINE_SIZES, _FINE_HISS = (0.07, 0.4), (0.002, 0.015)  # from peak to peak, and rms
_VT_RATES = 2.0, 3.55  # Hz
_VT_HARMONICS = (1, 1), (0.15, 0.7), (0.04, 0.3), (0.01, 0.12), (0.005, 0.06)  # flutter has fewer
_VT_WAXING, _VT_WAVERING = 0.25, 0.05


def with_arrests(source: Recording, random: np.random.Generator) -> Recording:
    signal, height, spells = source.signal.copy(), beat_height(source), draw_spells(source, random)
    for span in spells:
        length = len(signal[span])
        signal[span] = np.linspace(signal[span][0], signal[span][-1], length)
        tone = draw((_LOWEST_TONE, min(MAINS[-1], source.fs / 2 - 2)), random)
        for band in (*_STILL_BANDS, (tone, tone + 1)):
            size = height * draw(_STILL_SIZES, random)
            signal[span] += size * band_noise(length, source.fs, band, random)
    return without_a_heart(source, signal, spells)


def with_fine_vf(rhythm: Recording, vf: Recording, random: np.random.Generator) -> Recording:
    """The rhythm, and then that VF, made small against its beats."""
    wave = np.nan_to_num(vf.signal - np.nanmedian(vf.signal))
    wave *= draw(_FINE_SIZES, random) / (beat_height(replace(vf, signal=wave)) or 1)
    wave += draw(_FINE_HISS, random) * random.normal(size=len(wave))
    signal = np.append(rhythm.signal, np.nanmedian(rhythm.signal) + beat_height(rhythm) * wave)
    reference = replace(
        rhythm.reference, fibrillation=[(len(rhythm.signal), len(signal))], rhythms={}
    )
    return replace(rhythm, signal=signal, reference=reference)


def with_flutter(source: Recording, random: np.random.Generator) -> Recording:
    """Spells of a smooth wave, from a pure sine to a wandering one: the records lack even ones."""
    signal, height, spells = source.signal.copy(), beat_height(source), draw_spells(source, random)
    kinds: list[list[tuple[int, int]]] = [[], [], []]
    for span in spells:
        length, hertz = len(signal[span]), draw(_FLUTTER_RATES, random)
        size, pace = _unevenness(length, source.fs, (_WAXING, _WAVERING), random)
        phase = 2 * np.pi * hertz * np.cumsum(pace) / source.fs
        overtone = (
            _OVERTONE * random.random() ** 2 * np.sin(2 * phase + random.uniform(0, 2 * np.pi))
        )
        wave = draw(_FLUTTER_SIZES, random) * size * (np.sin(phase) + overtone)
        if hertz > _CHAOTIC_FROM and random.random() < _CHAOTIC_SHARE:
            band = hertz * _CHAOTIC_BAND[0], hertz * _CHAOTIC_BAND[1]
            wave = wave.std() * band_noise(length, source.fs, band, random)
        hiss = draw(_FLUTTER_HISS, random) * random.normal(size=length)
        signal[span] = np.linspace(signal[span][0], signal[span][-1], length) + height * (
            wave + hiss
        )
        kinds[bisect(_FLUTTER_LIMITS, hertz)].append((span.start, span.stop))
    slow, middling, fast = kinds
    reference = replace(source.reference, fibrillation=fast, rhythms={"VT": middling, "ASYS": slow})
    return replace(source, signal=signal, reference=reference)


def with_smooth_vt(source: Recording, random: np.random.Generator) -> Recording:
    """Spells of a VT that leaves no baseline, as patient simulators play it."""
    signal, height, spells = source.signal.copy(), beat_height(source), draw_spells(source, random)
    beats = dict(zip(source.reference.samples, source.reference.labels, strict=True))
    for span in spells:
        length = len(signal[span])
        size, pace = _unevenness(length, source.fs, (_VT_WAXING, _VT_WAVERING), random)
        cycles = draw(_VT_RATES, random) * np.cumsum(pace) / source.fs
        wave = sum(
            draw(sizes, random) * np.sin(2 * np.pi * (order * cycles + random.random()))
            for order, sizes in enumerate(_VT_HARMONICS, 1)
        )
        wave = draw(_FLUTTER_SIZES, random) * size * wave
        wave += draw(_FLUTTER_HISS, random) * random.normal(size=length)
        signal[span] = np.linspace(signal[span][0], signal[span][-1], length) + height * wave
        beats = {at: label for at, label in beats.items() if not span.start <= at < span.stop}
        beats |= dict.fromkeys((span.start + np.flatnonzero(np.diff(cycles // 1))).tolist(), "V")
    samples = sorted(beats)
    labels = [beats[at] for at in samples]
    reference = replace(source.reference, samples=samples, labels=labels, rhythms={})
    return replace(source, signal=signal, reference=reference)


def _unevenness(
    length: int, fs: float, most: tuple[float, float], random: np.random.Generator
) -> list[Floats]:
    """Factors for a wave's size and for its rate."""
    depth = max(random.uniform(-_STEADY_SHARE, 1), 0)
    return [np.exp(depth * part * band_noise(length, fs, _DRIFT_BAND, random)) for part in most]
