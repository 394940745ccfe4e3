"""Made-up trouble that the recorded noise lacks, such as sway, pulses and bare electrodes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatline.engine.resampling import Floats
from beatline.evaluation.records import Recording

from .noise import band_noise, draw, gait, knocks, recorded_piece, sway
from .strips.pacemaker import add_pulses, pulse_shape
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
MAINS = 50, 60  # Hz
_MAINS_DRIFT = 0.3  # Hz
_BARE_NOISES = 0, 1, 2, 2, 2, 2  # of the recorded ones: mostly electrode motion
_BARE_SIZES = 0.05, 1.5
_SWAY_START = -8.0, 12.0  # seconds
_RUNNING, _IN_STEP_SHARE, _STEP_SCATTER = 1.8, 0.7, 0.06  # the first is the heart's rate in Hz
_PULSE_LEADS = (0.03, 0.1), (0.15, 0.3)  # seconds before the R peak
_SLOWEST, _FASTEST = 0.2, (1.5, 4.0)  # Hz, of the movement that overloads
_OVERLOAD_SIZES, _RAILS = (0.7, 5.0), (0.7, 2.5)


def with_bursts(source: Recording, random: np.random.Generator) -> Recording:
    signal, height = source.signal.copy(), beat_height(source)
    for span in draw_spells(source, random):
        make = (_band, _band, _band, knocks, knocks, _hum, _steps)[random.integers(7)]
        signal[span] += height * make(len(signal[span]), source.fs, random)
    return replace(source, signal=signal)


def with_sway(source: Recording, random: np.random.Generator) -> Recording:
    """From the first sample or later. A runner's steps often keep close to the heart's own rate."""
    signal, first = source.signal.copy(), max(round(random.uniform(*_SWAY_START) * source.fs), 0)
    rate = len(source.reference.samples) / source.seconds * random.lognormal(0, _STEP_SCATTER)
    hertz = rate * (rate > _RUNNING and random.random() < _IN_STEP_SHARE)
    signal[first:] += beat_height(source) * sway(len(signal), source.fs, random, hertz)[first:]
    return replace(source, signal=signal)


def with_pulses(source: Recording, random: np.random.Generator) -> Recording:
    """One or two before every beat of the reference."""
    signal, times = source.signal.copy(), np.array(source.reference.samples) / source.fs
    for lead in _PULSE_LEADS[: random.integers(1, len(_PULSE_LEADS) + 1)]:
        add_pulses(signal, source.fs, times - draw(lead, random), pulse_shape(source.fs, random))
    return replace(source, signal=signal)


def with_bare_electrodes(
    source: Recording, noises: Sequence[Floats], random: np.random.Generator
) -> Recording:
    """Spells of noise with no heart in it, as from a strap that was taken off."""
    signal, height, spells = source.signal.copy(), beat_height(source), draw_spells(source, random)
    for span in spells:
        length = len(signal[span])
        noise = recorded_piece(noises[random.choice(_BARE_NOISES)], length, random)
        signal[span] = signal[span][0] + height * draw(_BARE_SIZES, random) * (noise - noise[0])
    return without_a_heart(source, signal, spells)


def with_overloads(
    source: Recording, noises: Sequence[Floats], random: np.random.Generator
) -> Recording:
    """Spells of movement so large that it throws the amplifier from rail to rail."""
    signal, height = source.signal.copy(), beat_height(source)
    for span in draw_spells(source, random):
        length = len(signal[span])
        noise = recorded_piece(noises[-1], length, random)
        if random.random() < 0.5:
            noise = band_noise(length, source.fs, (_SLOWEST, draw(_FASTEST, random)), random)
        signal[span] += height * draw(_OVERLOAD_SIZES, random) * noise
    return clipped(replace(source, signal=signal), height * draw(_RAILS, random))


def clipped(source: Recording, reach: float) -> Recording:
    middle = np.nanmedian(source.signal)
    return replace(source, signal=source.signal.clip(middle - reach, middle + reach))


def without_a_heart(source: Recording, signal: Floats, spells: Sequence[slice]) -> Recording:
    """The reference keeps its beats, and marks the spells as ASYS."""
    rhythms = source.reference.rhythms | {"ASYS": [(span.start, span.stop) for span in spells]}
    return replace(source, signal=signal, reference=replace(source.reference, rhythms=rhythms))


def draw_spells(source: Recording, random: np.random.Generator) -> list[slice]:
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
    mains = random.choice(MAINS)
    band = mains - _MAINS_DRIFT, mains + _MAINS_DRIFT
    if band[1] >= fs / 2:
        return np.zeros(length)
    return draw(_HUM_SIZES, random) * band_noise(length, fs, band, random)
