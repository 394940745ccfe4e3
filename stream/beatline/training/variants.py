"""Versions of a recording as other patients, leads and devices might have given it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beatline.core.base.units import RATE
from beatline.engine.resampling import Floats, Resampler
from beatline.engine.settings import HIGHEST_RATE, LOWEST_RATE
from beatline.evaluation.records import Recording

from .noise import NOISE_RATE, draw, over_a_lossy_link, wearable_filters, wearable_noise
from .scripted.rhythm_scripts import FOR_BEATS
from .scripted.splicing import splice

_GAIN = 2.5  # the largest factor up or down
_TEMPO = 1.2  # the same, for playing a record faster or slower
# A whole record has one start, and a wearable's recordings are mostly start.
_FRESH_STARTS = 20
_FRESH_SECONDS = 30
_WORN_STARTS = 30  # the same, with a wearable's filters and artifacts
_SCRIPT_SECONDS, _LOOPED_SECONDS = 700, 500
_SCRIPTS = 3  # for the first lead; another gets one
_LOSSY_LINKS, _LOSSY_SECONDS = 6, 200

_NOISE_SPELL = 15.0  # seconds between changes of level
_HEAVY, _LIGHT = (0.0, 2.0), (0.1, 0.5)  # the lowest and the highest level
_WORN_NOISE = 0.1, 1.0  # times that of the hardest strips
_HEIGHT_SPAN = 2.0  # seconds that hold a beat

# What a beat counts for in training. The labels were set with the first lead in view.
_ORIGINAL_WEIGHT = 1.0
_NOISY_WEIGHT = 0.7
_WORN_WEIGHT = 0.5
_SCRIPTED_WEIGHT = 0.45
_OTHER_LEAD_WEIGHT = 0.4  # times those


class Variant(NamedTuple):
    recording: Recording
    weight: float
    scripted: bool = False


def variants(
    leads: Sequence[Recording], noises: Sequence[Floats], random: np.random.Generator, worn: bool
) -> Iterator[Variant]:
    """The first is the first lead as it was recorded.

    `worn` ones need many patients: among a few, their artifacts teach doubt of every new PVC.
    """
    for index, lead in enumerate(leads):
        trust = _OTHER_LEAD_WEIGHT if index else 1.0
        yield Variant(lead, trust * _ORIGINAL_WEIGHT)
        noisy = with_noise(lead, noises, _LIGHT if index else _HEAVY, random)
        yield Variant(on_another_device(noisy, random), trust * _NOISY_WEIGHT)
        for _ in range(_FRESH_STARTS // (1 + index)):
            yield Variant(fresh_start(lead, random), trust * _ORIGINAL_WEIGHT)
        for _ in range(worn * _WORN_STARTS // (1 + index)):
            yield Variant(as_worn(_near_ectopy(lead, random), noises, random), trust * _WORN_WEIGHT)
        for _ in range(worn * _LOSSY_LINKS):
            lossy = with_loss(fresh_start(lead, random, _LOSSY_SECONDS), random)
            yield Variant(lossy, trust * _NOISY_WEIGHT)
        if looped := splice(lead, _LOOPED_SECONDS, random, FOR_BEATS, is_looped=True):
            yield Variant(looped, _SCRIPTED_WEIGHT, scripted=True)
        for _ in range(1 if index else _SCRIPTS):
            if scripted := splice(lead, _SCRIPT_SECONDS, random, FOR_BEATS):
                noisy = with_noise(scripted, noises, _LIGHT, random)
                yield Variant(noisy, trust * _SCRIPTED_WEIGHT, scripted=True)


def fresh_start(
    source: Recording, random: np.random.Generator, seconds: float = _FRESH_SECONDS
) -> Recording:
    first = random.integers(max(len(source.signal) - round(seconds * source.fs), 1))
    return source.excerpt(first / source.fs, seconds)


def _near_ectopy(source: Recording, random: np.random.Generator) -> Recording:
    reference = source.reference
    ectopic = np.array(reference.samples)[np.isin(reference.labels, ["S", "V"])] / reference.fs
    if not len(ectopic) or random.random() < 0.5:
        return fresh_start(source, random)
    return source.excerpt(random.choice(ectopic) - _FRESH_SECONDS * random.random(), _FRESH_SECONDS)


def as_worn(source: Recording, noises: Sequence[Floats], random: np.random.Generator) -> Recording:
    """At the core's rate."""
    source = on_another_device(source, random)
    signal = np.nan_to_num(Resampler(source.fs, RATE).process(source.signal))
    noise = (
        beat_height(source)
        * draw(_WORN_NOISE, random)
        * wearable_noise(len(signal), noises, random)
    )
    return replace(source, signal=wearable_filters(signal + noise, random), fs=RATE)


def with_loss(source: Recording, random: np.random.Generator) -> Recording:
    """The T wave of a lost beat, and a beat that a gap has cut, both look like PVCs."""
    return replace(source, signal=over_a_lossy_link(source.signal, source.fs, random))


def beat_height(source: Recording) -> float:
    """The usual distance from the top of a beat to its bottom."""
    count = max(int((len(source.signal) - 1) / source.fs // _HEIGHT_SPAN), 1)
    spans = np.array_split(source.signal, count)
    return float(np.median(np.nan_to_num([np.ptp(span) for span in spans])))


def on_another_device(source: Recording, random: np.random.Generator) -> Recording:
    gain = random.choice([-1, 1]) * _GAIN ** random.uniform(-1, 1)
    fs = float(np.clip(source.fs * _TEMPO ** random.uniform(-1, 1), LOWEST_RATE, HIGHEST_RATE))
    return Recording(source.signal * gain, fs, source.units, replace(source.reference, fs=fs))


def with_noise(
    source: Recording,
    noises: Sequence[Floats],
    levels: tuple[float, float],
    random: np.random.Generator,
) -> Recording:
    time = np.arange(len(source.signal)) / source.fs
    height = beat_height(source)
    changes = np.arange(0, time[-1] + _NOISE_SPELL, _NOISE_SPELL)
    signal = source.signal.copy()
    for noise in noises:
        mostly_low = random.random(len(changes)) ** 3
        level = np.interp(time, changes, levels[0] + (levels[1] - levels[0]) * mostly_low)
        samples = (time * NOISE_RATE).astype(int) + random.integers(len(noise))
        signal += height * level * noise.take(samples, mode="wrap")
    return replace(source, signal=signal)
