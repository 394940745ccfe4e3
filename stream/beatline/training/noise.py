"""Noise to train with: recorded, made up, and as a wearable picks it up and filters it."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, fftconvolve, lfilter

from beatline.core.base.units import RATE, samples
from beatline.engine.resampling import Floats
from beatline.errors import BeatlineError
from beatline.sources.files.physionet import find_record
from beatline.sources.files.wfdb_record import open_record
from beatline.sources.source import Options, read_whole

from .job import Job

# Sizes at full level, per unit of QRS height. The test records took the first channel of `em`.
_NOISE_GAINS = {"nstdb/bw": 0.3, "nstdb/ma": 0.25, "nstdb/em": 0.12}
_NOISE_CHANNEL = "1"
NOISE_RATE = 360  # Hz
# Stand-ins for those three records: (the band in Hz, the rms size per unit of QRS height).
_MADE_UP_NOISE = (((0.05, 0.7), 0.05), ((5.0, 80.0), 0.03), ((1.0, 10.0), 0.03))
_MADE_UP_SECONDS = 600
_SPREAD_STRIDE = 97  # samples; so few tell a record's size well enough

# Each pair is a range that is drawn from evenly in the logarithm, and each SHARE a chance.
_HIGH_PASS_SHARE, _HIGH_PASS = 0.35, (0.4, 7.0)  # Hz
_LOW_PASS_SHARE, _LOW_PASS = 0.15, (14.0, 40.0)

# Noise is in rms per unit of QRS height.
_RECORDED = ((0.3, (0.03, 1.0)), (0.35, (0.01, 0.3)), (0.25, (0.04, 1.2)))  # bw, ma and em
_AT_REST = (0.01, 0.2), (0.002, 0.03), (0.002, 0.04)  # the same three
_HANDLING = 0.1, 0.5  # of a wearable's noise
_NOISE_TEMPO = 0.8, 2.2
_BAND_SHARE, _BAND_START, _BAND_WIDTH, _BAND_SIZE = 0.2, (1.0, 30.0), (2.0, 8.0), (0.02, 0.25)
_MOTION_SHARE, _MOTION_SIZE = 0.35, (0.06, 0.6)
_MOTION_START, _MOTION_END = (0.5, 5.0), (7.0, 25.0)  # Hz
_JERKINESS, _JERK_BAND = (0.2, 1.0), (0.3, 4.0)  # the spread of the logarithm of its size; Hz
_GAIT_SHARE, _GAIT_SIZE = 0.25, (0.4, 4.0)
_STEP_SECONDS, _STEP_JITTER = (0.4, 1.6), (0.02, 0.3)
_TUG_RISES, _TUG_FALLS, _LONGEST_TUG = (0.02, 0.09), (0.05, 0.4), 2.5  # seconds
_MOST_TUGS, _TUG_SPREAD = 3, (0.1, 0.6)  # in a step, and in the logarithm of their size
_TUG_ROUGHNESS, _ROUGH_BAND = (0.03, 0.2), (2.0, 14.0)  # of the size; Hz
_SWAY_SHARE, _SWAY_SIZE, _SWAY_RATE = 0.1, (0.08, 0.7), (1.4, 6.0)  # its amplitude, and Hz
_SWAY_OVERTONES, _SWAY_WAXING = 0.35, 0.3  # the most, of its size
_SWAY_DRIFT, _SWAY_WAVERING = (0.05, 0.6), 0.04  # Hz; the most, of its rate
_KNOCK_SHARE, _SPIKE_SHARE = 0.15, 0.06
_SPIKES, _SPIKE_SIZE = (1.0, 10.0), (0.5, 30.0)
_BURST_SHARE, _BURST_SECONDS = 0.5, (0.4, 6.0)
_HISS = 0.002, 0.02
_KNOCK_RATES, _KNOCK_SIZES = (0.5, 4.0), (0.3, 4.0)  # a second, and at their top
_KNOCK_RISES, _KNOCK_FALLS = (0.004, 0.06), (0.02, 0.6)  # seconds
_LOST, _PACKET = (0.05, 0.2), (0.02, 0.4)  # the share of packets that a link loses; seconds
_KNOCK_LIFE = 40  # times its fall; what is left then is under a float's precision


def recorded_noise(job: Job) -> list[Floats]:
    noises = []
    for name, gain in _NOISE_GAINS.items():
        noise = read_whole(open_record(find_record(name, job.notify), Options(lead=_NOISE_CHANNEL)))
        job.sources.add(name, noise)
        noises.append(gain * (noise - noise.mean()))
    return noises


def noise_for(job: Job) -> list[Floats]:
    """The shipped models must be rebuilt exactly. A user's can do without the recorded noise."""
    try:
        return recorded_noise(job)
    except BeatlineError as error:
        if job.shipped:
            raise
        job.notify(f"adding made-up noise, as the recorded noise is out of reach: {error}")
        return made_up_noise(np.random.default_rng(job.seed))


def made_up_noise(random: np.random.Generator) -> list[Floats]:
    length = _MADE_UP_SECONDS * NOISE_RATE
    return [size * band_noise(length, NOISE_RATE, band, random) for band, size in _MADE_UP_NOISE]


def draw(limits: tuple[float, float], random: np.random.Generator) -> float:
    return float(np.exp(random.uniform(*np.log(limits))))


def band_noise(
    length: int, fs: float, band: tuple[float, float], random: np.random.Generator
) -> Floats:
    """With an rms of 1."""
    padded = 1 << length.bit_length()  # an FFT of another length can be slow
    frequencies = np.fft.rfftfreq(padded, 1 / fs)
    inside = (frequencies > band[0]) & (frequencies < band[1])
    noise = np.fft.irfft(inside * np.exp(2j * np.pi * random.random(len(inside))))[:length]
    scaled: Floats = noise / noise.std()
    return scaled


def knocks(length: int, fs: float, random: np.random.Generator) -> Floats:
    time, noise = np.arange(length) / fs, np.zeros(length)
    size = draw(_KNOCK_SIZES, random)
    for start in random.uniform(0, time[-1], 1 + round(time[-1] * draw(_KNOCK_RATES, random))):
        rise, fall = draw(_KNOCK_RISES, random), draw(_KNOCK_FALLS, random)
        span = slice(*np.searchsorted(time, [start, start + _KNOCK_LIFE * fall]))
        since = time[span] - start
        noise[span] += size * random.normal() * (1 - np.exp(-since / rise)) * np.exp(-since / fall)
    return noise


def gait(length: int, fs: float, random: np.random.Generator) -> Floats:
    """Each step tugs at an electrode in the same way, as a rhythm would. A tug is about 1."""
    period, time = draw(_STEP_SECONDS, random), np.arange(round(_LONGEST_TUG * fs)) / fs
    wave = np.zeros(len(time))
    for number in range(random.integers(1, _MOST_TUGS + 1)):
        since = np.maximum(time - (number > 0) * random.uniform(0, 0.6 * period), 0)
        rise, fall = draw(_TUG_RISES, random), draw(_TUG_FALLS, random)
        size = random.uniform(-0.6, 0.8) if number else 1
        wave += size * (1 - np.exp(-((since / rise) ** 2))) * np.exp(-since / fall)
    count = round(length / fs / period) + 2
    steps = np.cumsum(random.lognormal(0, draw(_STEP_JITTER, random), count)) - 1 - random.random()
    starts = np.rint(steps * period * fs).astype(int)
    train = np.zeros(length)
    inside = starts[(starts >= 0) & (starts < length)]
    train[inside] = random.lognormal(0, draw(_TUG_SPREAD, random), len(inside))
    noise = fftconvolve(train, wave / np.abs(wave).max())[:length]
    rough = 1 + draw(_TUG_ROUGHNESS, random) * band_noise(length, fs, _ROUGH_BAND, random)
    return np.asarray(random.choice([-1, 1]) * noise * rough)


def sway(length: int, fs: float, random: np.random.Generator, hertz: float = 0) -> Floats:
    """A smooth wave at a VT's pace, from steps or tremor. For a QRS of height 1."""
    waxing, wavering = (
        np.exp(most * max(random.uniform(-1, 1), 0) * band_noise(length, fs, _SWAY_DRIFT, random))
        for most in (_SWAY_WAXING, _SWAY_WAVERING)
    )
    cycles = (hertz or draw(_SWAY_RATE, random)) * np.cumsum(wavering) / fs
    sizes = 1, *(_SWAY_OVERTONES * random.random(2) ** 2)
    wave = sum(
        size * np.sin(2 * np.pi * (order * cycles + random.random()))
        for size, order in zip(sizes, (1, 2, 0.5), strict=True)
    )
    return np.asarray(draw(_SWAY_SIZE, random) * waxing * wave)


def wearable_noise(length: int, noises: Sequence[Floats], random: np.random.Generator) -> Floats:
    """At the core's rate, for a QRS of height 1. `noises` are from `noise_for`."""
    parts, time = [], np.arange(length)
    for noise, (share, sizes) in zip(noises, _RECORDED, strict=True):
        if random.random() < share:
            parts.append(draw(sizes, random) * recorded_piece(noise, length, random))
    if random.random() < _MOTION_SHARE:
        parts.append(
            draw(_MOTION_SIZE, random) * _motion(recorded_piece(noises[-1], length, random), random)
        )
    if random.random() < _BAND_SHARE:
        low = draw(_BAND_START, random)
        band = low, low * draw(_BAND_WIDTH, random)
        parts.append(draw(_BAND_SIZE, random) * band_noise(length, RATE, band, random))
    if random.random() < _GAIT_SHARE:
        parts.append(draw(_GAIT_SIZE, random) * gait(length, RATE, random))
    if random.random() < _SWAY_SHARE:
        parts.append(sway(length, RATE, random))
    if random.random() < _KNOCK_SHARE:
        parts.append(knocks(length, RATE, random))
    total = random.normal(0, draw(_HISS, random), length)
    for part in parts:
        knots = np.arange(0, length, samples(draw(_BURST_SECONDS, random)))
        bursts = np.interp(time, knots, 2 * random.random(len(knots)) ** 4)
        total += part * (bursts if random.random() < _BURST_SHARE else 1)
    if random.random() < _SPIKE_SHARE:
        spikes = random.integers(length, size=round(draw(_SPIKES, random)))
        total[spikes] += draw(_SPIKE_SIZE, random) * random.normal(size=len(spikes))
    return total


def resting_noise(length: int, noises: Sequence[Floats], random: np.random.Generator) -> Floats:
    """The same for a patient who lies still."""
    pieces = [recorded_piece(noise, length, random) for noise in noises]
    return np.asarray(np.dot([draw(sizes, random) for sizes in _AT_REST], pieces))


def handling_noise(length: int, noises: Sequence[Floats], random: np.random.Generator) -> Floats:
    """The same for one who is being revived. Its waves are as tall as small beats."""
    return draw(_HANDLING, random) * wearable_noise(length, noises, random)


def recorded_piece(noise: Floats, length: int, random: np.random.Generator) -> Floats:
    times = np.arange(length) * draw(_NOISE_TEMPO, random) * NOISE_RATE / RATE
    piece = noise[random.integers(len(noise) - int(times[-1]) - 2) :][: int(times[-1]) + 2]
    piece = np.interp(times, np.arange(len(piece)), piece)[:: random.choice([-1, 1, 1, 1])]
    return np.asarray(random.choice([-1, 1]) * piece / noise[::_SPREAD_STRIDE].std())


def _motion(recorded: Floats, random: np.random.Generator) -> Floats:
    """Other electrodes move in other ways: with no hiss, and in jerks that pass for PVCs."""
    noise = recorded - recorded[0] if random.random() < 0.5 else random.normal(size=len(recorded))
    noise = lfilter(*butter(1, draw(_MOTION_START, random), "highpass", fs=RATE), noise)
    noise = lfilter(*butter(2, draw(_MOTION_END, random), fs=RATE), noise)
    jerks = np.exp(draw(_JERKINESS, random) * band_noise(len(noise), RATE, _JERK_BAND, random))
    noise = lfilter(*butter(1, _MOTION_END[1], fs=RATE), noise * jerks)
    return np.asarray(noise / noise.std())


def wearable_filters(signal: Floats, random: np.random.Generator) -> Floats:
    for share, corners, kind in (
        (_HIGH_PASS_SHARE, _HIGH_PASS, "highpass"),
        (_LOW_PASS_SHARE, _LOW_PASS, "lowpass"),
    ):
        if random.random() < share:
            taps = butter(random.integers(1, 3), draw(corners, random), kind, fs=RATE)
            signal = lfilter(*taps, signal - signal[0])
    return signal


def over_a_lossy_link(signal: Floats, fs: float, random: np.random.Generator) -> Floats:
    return lose_blocks(signal, fs, draw(_LOST, random), draw(_PACKET, random), random)


def lose_blocks(
    signal: Floats, fs: float, share: float, seconds: float, random: np.random.Generator
) -> Floats:
    """As a link that drops this share of its packets, each of so many seconds."""
    length = max(round(seconds * fs), 1)
    lost = np.repeat(random.random(len(signal) // length + 1) < share, length)
    return np.where(lost[: len(signal)], np.nan, signal)
