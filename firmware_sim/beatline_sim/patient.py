"""A synthetic patient: each beat is a sum of bell-shaped waves, placed by a simple rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Wave(NamedTuple):
    offset: float  # seconds from the R wave
    height: float  # mV
    spread: float  # seconds, one standard deviation


class Heartbeat(NamedTuple):
    time: float
    label: str


@dataclass(frozen=True)
class Recording:
    signal: NDArray[np.float64]  # mV
    fs: float
    beats: list[Heartbeat]


# Typical of lead II, at 60 beats a minute.
_P_WAVE = Wave(-0.16, 0.12, 0.022)
_NARROW_QRS = (Wave(-0.026, -0.10, 0.008), Wave(0.0, 1.0, 0.010), Wave(0.027, -0.22, 0.009))
_T_WAVE = Wave(0.27, 0.28, 0.045)
_WIDE_QRS = (Wave(-0.05, 0.2, 0.018), Wave(0.0, -1.4, 0.026), Wave(0.045, -0.35, 0.022))
_VENTRICULAR_T_WAVE = Wave(0.29, 0.45, 0.06)

_COUPLING = 0.62  # of the sinus interval: when an ectopic beat comes
_BREATH = 4.0  # seconds
_SINUS_ARRHYTHMIA = 0.03  # of the interval, with each breath
_WANDER = 0.04  # mV of baseline movement with each breath
_NOISE = 0.008  # mV rms, as from a quiet amplifier
_FIRST_BEAT = 0.5  # seconds


def synthesize(
    seconds: float,
    fs: float = 200,
    *,
    heart_rate: float = 72,
    pattern: str = "N",
    t_height: float = _T_WAVE.height,
    seed: int = 0,
) -> Recording:
    """An ECG whose beats repeat `pattern`: "NV" is bigeminy, "NNNS" has atrial ectopy."""
    beats = rhythm(seconds, 60 / heart_rate, pattern)
    signal = baseline(seconds, fs, np.random.default_rng(seed))
    for beat in beats:
        draw(signal, fs, beat.time, waves(beat.label, 60 / heart_rate, t_height))
    return Recording(signal, fs, beats)


def baseline(seconds: float, fs: float, random: np.random.Generator) -> NDArray[np.float64]:
    """What the electrodes pick up without a heart."""
    time = np.arange(round(seconds * fs)) / fs
    return random.normal(0, _NOISE, len(time)) + _WANDER * np.sin(2 * np.pi * time / _BREATH)


def draw(signal: NDArray[np.float64], fs: float, time: float, beat: Sequence[Wave]) -> None:
    for wave in beat:
        centre = time + wave.offset
        ends = np.ceil((centre + np.array([-5, 5]) * wave.spread) * fs).astype(int)
        span = np.arange(*ends.clip(0, len(signal)))
        signal[span] += wave.height * np.exp(-0.5 * ((span / fs - centre) / wave.spread) ** 2)


def rhythm(seconds: float, interval: float, pattern: str) -> list[Heartbeat]:
    beats: list[Heartbeat] = []
    sinus = time = _FIRST_BEAT
    while time < seconds - _FIRST_BEAT:
        label = pattern[len(beats) % len(pattern)]
        beats.append(Heartbeat(time, label))
        if label == "S":  # an atrial beat resets the sinus node; a ventricular one does not
            sinus = time
        while sinus < time + 2 * (1 - _COUPLING) * interval:
            sinus += interval * (1 + _SINUS_ARRHYTHMIA * np.sin(2 * np.pi * sinus / _BREATH))
        early = pattern[len(beats) % len(pattern)] != "N"
        time = time + _COUPLING * interval if early else sinus
    return beats


def waves(label: str, interval: float, t_height: float = _T_WAVE.height) -> tuple[Wave, ...]:
    """In the order of their times, so that a P wave is the first."""

    def at_rate(wave: Wave) -> Wave:
        scale = min(interval, 1.5) ** 0.5  # Bazett's rule, which overshoots at slow rates
        return Wave(wave.offset * scale, wave.height, wave.spread * scale)

    if label == "V":
        return (*_WIDE_QRS, at_rate(_VENTRICULAR_T_WAVE))
    p_wave = at_rate(_P_WAVE) if interval < 1 else _P_WAVE
    if label == "S":
        p_wave = p_wave._replace(height=-p_wave.height / 2)
    return (p_wave, *_NARROW_QRS, at_rate(_T_WAVE._replace(height=t_height)))
