"""Arrests, and what passes for them, put after a minute of a real record. No model learns these."""

from functools import cache

import numpy as np
from scipy.signal import butter, fftconvolve, firwin, lfilter, resample_poly

from beatline import LEAD_OFF, analyze
from beatline.evaluation.records import read_recording

ONSET = 60  # seconds
ARRESTS = "vf", "vt", "asystole"
# Training patients whose first minutes have no arrest.
PATIENTS = 101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124, 201, 209, 220, 230


@cache
def _whole(name, lead):
    return read_recording(name, str(lead), [].append)


def ecg(number, start=0, seconds=ONSET, fs=360, lead=0):
    """A part of a MIT-BIH record, around 0 mV."""
    signal = _whole(f"mitdb/{number}", lead).signal[start * 360 : (start + seconds) * 360]
    return resample_poly(signal - np.median(signal), fs, 360)


def beat_times(number, labels, seconds=ONSET):
    reference = _whole(f"mitdb/{number}", 0).reference
    times = np.array(reference.samples)[np.isin(reference.labels, list(labels))] / 360
    return times[(times > 0.5) & (times < seconds - 0.5)]


def quiet(seconds, fs, seed=0):
    return np.random.default_rng(seed).normal(0, 0.01, round(seconds * fs))


def then(first, second):
    return np.concatenate([first, second + np.median(first[-len(first) // ONSET :])])


def pulses(times, seconds, fs, height, tail=0.0, rings=False):
    """Each lasts 2 ms or one sample. `tail` is the time constant of a tenth of its height."""
    signal = np.zeros(round(seconds * fs))
    for offset in range(max(round(0.002 * fs), 1)):
        signal[np.rint(np.multiply(times, fs)).astype(int) + offset] = height
    if tail:
        starts = np.diff(signal, prepend=0) * np.sign(height) < 0
        signal -= lfilter([0.1 * height], [1, -np.exp(-1 / (tail * fs))], starts)
    if rings:
        signal = fftconvolve(signal, firwin(31, 0.7), "same")
        signal *= abs(height) / np.abs(signal).max()
    return signal


def p_waves(seconds, fs, height=0.25, interval=0.8, spread=0.022):
    since = np.arange(round(seconds * fs)) / fs % interval - interval / 2
    return height * np.exp(-0.5 * (since / spread) ** 2)


def own_p_waves(number, seconds, fs, height=0.25):
    signal, times = ecg(number, fs=fs), beat_times(number, "N")
    around = np.rint(times[:, None] * fs).astype(int) + np.arange(-0.3 * fs, -0.08 * fs).astype(int)
    wave = np.median(signal[around], axis=0)
    wave -= np.linspace(wave[0], wave[-1], len(wave))
    cycle = np.pad(wave * height / np.ptp(wave), round(0.3 * fs))
    return np.resize(cycle, round(seconds * fs))


def fibrillation(record, seconds, fs, size):
    """From a record of `cudb`, with `size` mV from peak to peak in a typical second."""
    recording = _whole(f"cudb/{record}", 0)
    first = max(recording.reference.fibrillation, key=np.ptp)[0] + 3 * 250
    wave = np.resize(np.nan_to_num(recording.signal[first:]), seconds * 250)
    wave = lfilter(*butter(1, 0.7, "highpass", fs=250), wave - wave[0])
    return resample_poly(wave * size / np.median(np.ptp(wave.reshape(-1, 250), axis=1)), fs, 250)


def tone(hertz, size, seconds, fs):
    return size * np.sin(2 * np.pi * hertz * np.arange(round(seconds * fs)) / fs)


def lead_off(seconds, fs):
    return np.full(round(seconds * fs), LEAD_OFF)


def qrs_height(signal, fs):
    return np.median(np.ptp(signal[: len(signal) // fs // 2 * 2 * fs].reshape(-1, 2 * fs), axis=1))


def arrests(result, after=0):
    return [span.name for span in result.spans if span.name in ARRESTS and span.end > after]


def lasting_alarm(signal, fs, name, **options):
    """Seconds from ONSET to the alarm, if it is the only one and stays open. Else infinity."""
    episodes = analyze(signal, fs, **options).episodes
    own = (episodes.name == name) & (episodes.reported > ONSET)
    is_lasting = episodes.state[own].tolist() == ["start", "interrupted"]
    return episodes.reported[own][0] - ONSET if is_lasting else np.inf
