"""Versions of a recording as other patients, leads and devices might have given it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beatline.engine.resampling import Floats
from beatline.engine.settings import HIGHEST_RATE, LOWEST_RATE
from beatline.errors import BeatlineError
from beatline.evaluation.records import Recording
from beatline.sources.files.physionet import find_record
from beatline.sources.files.wfdb_record import open_record, read_whole
from beatline.sources.source import Notify, Options

from .job import Job
from .splicing import band_noise, splice

_GAIN = 2.5  # the largest factor up or down
_TEMPO = 1.2  # the same, for playing a record faster or slower
# A whole record has one start, and a wearable's recordings are mostly start.
_FRESH_STARTS = 20
_FRESH_SECONDS = 30
_SCRIPT_SECONDS = 700
_SCRIPTS = 3  # for the first lead; another gets one

# Sizes at full level, per unit of QRS height. The test records took the first channel of `em`.
_NOISE_GAINS = {"nstdb/bw": 0.3, "nstdb/ma": 0.25, "nstdb/em": 0.12}
_NOISE_CHANNEL = "1"
_NOISE_RATE = 360  # Hz
_NOISE_SPELL = 15.0  # seconds between changes of level
_HEAVY, _LIGHT = (0.0, 2.0), (0.1, 0.5)  # the lowest and the highest level
_HEIGHT_SPAN = 2.0  # seconds that hold a beat
# Stand-ins for those three records: (the band in Hz, the rms size per unit of QRS height).
_MADE_UP_NOISE = (((0.05, 0.7), 0.05), ((5.0, 80.0), 0.03), ((1.0, 10.0), 0.03))
_MADE_UP_SECONDS = 600

# What a beat counts for in training. The labels were set with the first lead in view.
_ORIGINAL_WEIGHT = 1.0
_NOISY_WEIGHT = 0.7
_SCRIPTED_WEIGHT = 0.45
_OTHER_LEAD_WEIGHT = 0.4  # times those


class Variant(NamedTuple):
    recording: Recording
    weight: float
    scripted: bool = False


def recorded_noise(notify: Notify) -> list[Floats]:
    noises = []
    for name, gain in _NOISE_GAINS.items():
        noise = read_whole(open_record(find_record(name, notify), Options(lead=_NOISE_CHANNEL)))
        noises.append(gain * (noise - noise.mean()))
    return noises


def noise_for(job: Job) -> list[Floats]:
    """The shipped models must be rebuilt exactly. A user's can do without the recorded noise."""
    try:
        return recorded_noise(job.notify)
    except BeatlineError as error:
        if job.shipped:
            raise
        job.notify(f"adding made-up noise, as the recorded noise is out of reach: {error}")
        return made_up_noise(np.random.default_rng(job.seed))


def made_up_noise(random: np.random.Generator) -> list[Floats]:
    length = _MADE_UP_SECONDS * _NOISE_RATE
    return [size * band_noise(length, _NOISE_RATE, band, random) for band, size in _MADE_UP_NOISE]


def variants(
    leads: Sequence[Recording], noises: Sequence[Floats], random: np.random.Generator
) -> Iterator[Variant]:
    """The first is the first lead as it was recorded."""
    for index, lead in enumerate(leads):
        trust = _OTHER_LEAD_WEIGHT if index else 1.0
        yield Variant(lead, trust * _ORIGINAL_WEIGHT)
        noisy = with_noise(lead, noises, _LIGHT if index else _HEAVY, random)
        yield Variant(on_another_device(noisy, random), trust * _NOISY_WEIGHT)
        for _ in range(_FRESH_STARTS // (1 + index)):
            yield Variant(fresh_start(lead, random), trust * _ORIGINAL_WEIGHT)
        for _ in range(1 if index else _SCRIPTS):
            if scripted := splice(lead, _SCRIPT_SECONDS, random):
                noisy = with_noise(scripted, noises, _LIGHT, random)
                yield Variant(noisy, trust * _SCRIPTED_WEIGHT, scripted=True)


def excerpt(source: Recording, start: float, seconds: float) -> Recording:
    first, length = max(round(start * source.fs), 0), round(seconds * source.fs)
    reference = source.reference.excerpt(first, length)
    return replace(source, signal=source.signal[first : first + length], reference=reference)


def fresh_start(
    source: Recording, random: np.random.Generator, seconds: float = _FRESH_SECONDS
) -> Recording:
    first = random.integers(max(len(source.signal) - round(seconds * source.fs), 1))
    return excerpt(source, first / source.fs, seconds)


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
        samples = (time * _NOISE_RATE).astype(int) + random.integers(len(noise))
        signal += height * level * noise.take(samples, mode="wrap")
    return replace(source, signal=signal)
