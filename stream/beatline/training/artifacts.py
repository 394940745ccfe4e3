"""Made-up trouble that the recorded noise lacks: bursts, knocks, hum, flutter and asystole."""

from bisect import bisect
from dataclasses import replace

import numpy as np

from beatline.engine.resampling import Floats
from beatline.evaluation.records import Recording

from .noise import band_noise, draw, gait, knocks
from .variants import beat_height

_QUIET_SECONDS = 3.0, 25.0  # between two bursts
_BURST_SECONDS = 2.0, 14.0
# Sizes are rms, per unit of QRS height, and each is drawn evenly on a logarithmic scale.
_BAND_STARTS, _BAND_WIDTHS = (0.2, 20.0), (2.0, 12.0)  # Hz, and the ratio of the band's ends
_BAND_SIZES = 0.04, 1.0
_FIBRILLATION_BAND = 1.5, 9.0  # Hz; noise that starts in here is kept small enough to leave a QRS
_LARGEST_LIKE_FIBRILLATION = 0.3
_STEP_SIZES = 0.7, 4.0
_HUM_SIZES = 0.05, 3.0
_MAINS = 50, 60  # Hz
_MAINS_DRIFT = 0.3  # Hz
_STILL_SIZES = 0.001, 0.03  # what is left when the heart stops
_STILL_BANDS = (0.1, 2.0), (0.5, 25.0), (1.0, 60.0)
_LOWEST_TONE = 4.0  # Hz, of a tremor or of the mains as a low sampling rate folds it
# Hz. Under the first limit a wave is movement or chest compression, and under the second a VT.
_FLUTTER_RATES, _FLUTTER_LIMITS = (1.3, 9.0), (2.5, 3.4)
_FLUTTER_SIZES, _FLUTTER_HISS = (0.15, 1.5), (0.0002, 0.03)
_WAXING, _WAVERING = 0.5, 0.15  # the most that the logarithms of its size and its rate vary by
_STEADY_SHARE = 0.5  # spells that do not vary, for each that does
_DRIFT_BAND = 0.1, 1.2  # Hz
_OVERTONE = 0.4  # at most, of the wave's size


def with_bursts(source: Recording, random: np.random.Generator) -> Recording:
    signal, height = source.signal.copy(), beat_height(source)
    for span in _spells(source, random):
        make = (_band, _band, _band, knocks, knocks, _hum, _steps)[random.integers(7)]
        signal[span] += height * make(len(signal[span]), source.fs, random)
    return replace(source, signal=signal)


def with_arrests(source: Recording, random: np.random.Generator) -> Recording:
    """The reference keeps its beats, and marks the spells without a heart as ASYS."""
    signal, height, spells = source.signal.copy(), beat_height(source), _spells(source, random)
    for span in spells:
        length = len(signal[span])
        signal[span] = np.linspace(signal[span][0], signal[span][-1], length)
        tone = draw((_LOWEST_TONE, min(_MAINS[-1], source.fs / 2 - 2)), random)
        for band in (*_STILL_BANDS, (tone, tone + 1)):
            size = height * draw(_STILL_SIZES, random)
            signal[span] += size * band_noise(length, source.fs, band, random)
    rhythms = source.reference.rhythms | {"ASYS": [(span.start, span.stop) for span in spells]}
    return replace(source, signal=signal, reference=replace(source.reference, rhythms=rhythms))


def with_flutter(source: Recording, random: np.random.Generator) -> Recording:
    """Spells of a smooth wave, from a pure sine to a wandering one: the records lack even ones."""
    signal, height, spells = source.signal.copy(), beat_height(source), _spells(source, random)
    kinds: list[list[tuple[int, int]]] = [[], [], []]
    for span in spells:
        length, hertz = len(signal[span]), draw(_FLUTTER_RATES, random)
        unevenness = max(random.uniform(-_STEADY_SHARE, 1), 0)
        size, pace = (
            np.exp(unevenness * most * band_noise(length, source.fs, _DRIFT_BAND, random))
            for most in (_WAXING, _WAVERING)
        )
        phase = 2 * np.pi * hertz * np.cumsum(pace) / source.fs
        overtone = (
            _OVERTONE * random.random() ** 2 * np.sin(2 * phase + random.uniform(0, 2 * np.pi))
        )
        wave = draw(_FLUTTER_SIZES, random) * size * (np.sin(phase) + overtone)
        hiss = draw(_FLUTTER_HISS, random) * random.normal(size=length)
        signal[span] = np.linspace(signal[span][0], signal[span][-1], length) + height * (
            wave + hiss
        )
        kinds[bisect(_FLUTTER_LIMITS, hertz)].append((span.start, span.stop))
    slow, middling, fast = kinds
    reference = replace(source.reference, fibrillation=fast, rhythms={"VT": middling, "ASYS": slow})
    return replace(source, signal=signal, reference=reference)


def _spells(source: Recording, random: np.random.Generator) -> list[slice]:
    spells: list[slice] = []
    end = 0
    while True:
        start = end + round(random.uniform(*_QUIET_SECONDS) * source.fs)
        end = start + round(random.uniform(*_BURST_SECONDS) * source.fs)
        if end > len(source.signal):
            return spells
        spells.append(slice(start, end))


def _band(length: int, fs: float, random: np.random.Generator) -> Floats:
    low, size = draw(_BAND_STARTS, random), draw(_BAND_SIZES, random)
    if _FIBRILLATION_BAND[0] < low < _FIBRILLATION_BAND[1]:
        size = min(size, _LARGEST_LIKE_FIBRILLATION)
    high = max(low * draw(_BAND_WIDTHS, random), low + 1)
    return size * band_noise(length, fs, (low, high), random)


def _steps(length: int, fs: float, random: np.random.Generator) -> Floats:
    return draw(_STEP_SIZES, random) * gait(length, fs, random)


def _hum(length: int, fs: float, random: np.random.Generator) -> Floats:
    mains = random.choice(_MAINS)
    band = mains - _MAINS_DRIFT, mains + _MAINS_DRIFT
    if band[1] >= fs / 2:
        return np.zeros(length)
    return draw(_HUM_SIZES, random) * band_noise(length, fs, band, random)
