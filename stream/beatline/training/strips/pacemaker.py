"""Pacing pulses as recorders give them, and what the detector's blanker leaves of those."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, fftconvolve, firwin, lfilter

from beatline.core.base.units import RATE, UNITS_PER_MV
from beatline.engine import blanking
from beatline.engine.compiler.entries import INPUT, array_of, compiled_for
from beatline.engine.resampling import Floats, Resampler
from beatline.engine.workspace import Rows, blank
from beatline.training.noise import draw

RATES = 200, 250, 250, 360, 500, 1000  # Hz, of the recorders
_FINER = 8  # a pulse is drawn at this many times the recorder's rate
_BEFORE, _AFTER = 0.08, 1.0  # seconds that its ringing and its tail may last
# Each pair is a range that is drawn from evenly in the logarithm, and each SHARE a chance.
_HEIGHT, _WIDTH = (0.5, 20.0), (0.0005, 0.008)  # mV as recorded, and seconds
_TAIL_SHARE, _TAIL, _TAIL_DECAY, _LARGEST_TAIL = 0.5, (0.02, 0.25), (0.004, 0.25), 2.0
_LOW_PASS = 60.0  # Hz; behind a lower one a pulse is a narrow QRS
_RINGING = 0.2, 0.48  # of the rate: the edge of a sharp filter
_RESONANCE, _RESONANCE_DECAY = (0.2, 0.6), (0.003, 0.015)  # of the pulse; seconds


def pulse_shape(fs: float, random: np.random.Generator) -> Floats:
    """In mV, at `_FINER` times the rate. It starts `_BEFORE` the pulse."""
    fine = fs * _FINER
    time = np.arange(-round(_BEFORE * fs) * _FINER, round(_AFTER * fine)) / fine
    width, recorder = max(draw(_WIDTH, random), 1 / fs), random.integers(4)
    shape, since = ((time >= 0) & (time < width)).astype(float), np.maximum(time - width, 0)
    if recorder == 1:
        edge = draw((min(_LOW_PASS, fs / 2), fs / 2), random)
        shape = lfilter(*butter(random.integers(2, 5), edge, fs=fine), shape)
    elif recorder == 2:
        taps = firwin(2 * round(_BEFORE * fine / 2) + 1, fs * draw(_RINGING, random), fs=fine)
        shape = fftconvolve(shape, taps, "same")
    elif recorder == 3:
        ring = np.sin(2 * np.pi * fs * draw(_RINGING, random) * since)
        shape -= draw(_RESONANCE, random) * ring * np.exp(-since / draw(_RESONANCE_DECAY, random))
    height = draw(_HEIGHT, random)
    tail = min(height * draw(_TAIL, random), _LARGEST_TAIL) * (random.random() < _TAIL_SHARE)
    decay = (since > 0) * np.exp(-since / draw(_TAIL_DECAY, random))
    return np.asarray(random.choice([-1, 1]) * (height * shape / shape.max() - tail * decay))


def add_pulses(signal: Floats, fs: float, times: Floats, shape: Floats) -> None:
    for start in np.rint((times * fs - round(_BEFORE * fs)) * _FINER).astype(int):
        first = max(-(-start // _FINER), 0)
        part = shape[first * _FINER - start :: _FINER][: max(len(signal) - first, 0)]
        signal[first : first + len(part)] += part


def as_blanked(
    signal: Floats, chambers: list[Floats], random: np.random.Generator
) -> tuple[Floats, NDArray[np.int64]]:
    """A signal in mV with each chamber's pulses added and taken out, and its marked samples."""
    fs = random.choice(RATES)
    times = np.arange(0, len(signal) - 1, RATE / fs)
    recorded = np.interp(times, np.arange(len(signal)), signal)
    for pulses in chambers:
        add_pulses(recorded, fs, pulses, pulse_shape(fs, random))
    state, found = blank(blanking.Blanking.dtype), np.empty(len(recorded), np.int64)
    blanking.prepare(state, fs, UNITS_PER_MV)
    found = found[: _blank_all()(state, recorded.copy(), recorded, found)]
    resampler = Resampler(fs, RATE)
    left = np.concatenate([resampler.process(recorded), resampler.finish(), np.full(2, np.nan)])
    marks = np.ceil((found - resampler.reach) * RATE / fs).astype(np.int64)
    return left[: len(signal)], marks[(marks >= 0) & (marks < len(signal))]


@compiled_for(array_of(blanking.Blanking), INPUT, array_of(float), array_of(np.int64))
def _blank_all(states: Rows, signal: Floats, output: Floats, found: NDArray[np.int64]) -> int:
    state: blanking.Blanking = states[0]
    taken = count = 0
    while taken < len(signal):
        taken += blanking.blank(state, signal[taken : taken + blanking.REVIEW], output[taken:])
        found[count] = taken
        count += state.blanker.has_found
        state.blanker.has_found = False
    return count
