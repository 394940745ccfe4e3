"""Provisional peaks: soon after the R wave, and on nothing else."""

import numpy as np
import pytest

from beatline import analyze
from beatline_sim.patient import Wave, draw, synthesize
from support import true_times, unmatched

LEARNT = 4  # seconds


def errors(recording, signal=None, start=LEARNT, **settings):
    signal = recording.signal if signal is None else signal
    peaks = analyze(signal, recording.fs, **settings).peaks
    return unmatched(peaks.time, true_times(recording), start=start)


@pytest.mark.parametrize("settings", [{}, {"classifier": "rules"}, {"method": "qrs"}])
@pytest.mark.parametrize(("fs", "most"), [(200, 0.021), (130, 0.045), (500, 0.04)])
def test_a_peak_comes_on_the_r_wave(settings, fs, most):
    recording = synthesize(30, fs, pattern="NNNSNNV")
    peaks, truth = analyze(recording.signal, fs, **settings).peaks, true_times(recording)
    late, truth = peaks.time > LEARNT, truth[truth > LEARNT]
    assert peaks.time[late] == pytest.approx(truth, abs=0.03)
    assert np.max(peaks.reported[late] - truth) <= most


@pytest.mark.parametrize("heart_rate", [30, 45, 72, 140, 220])
@pytest.mark.parametrize("gain", [0.15, -1, 8])
def test_each_beat_has_one_peak_at_any_rate_and_size(heart_rate, gain):
    recording = synthesize(40, heart_rate=heart_rate)
    assert errors(recording, recording.signal * gain) == ([], [])


def test_tall_t_waves_give_no_peaks():
    assert errors(synthesize(30, t_height=1)) == ([], [])


def test_steep_p_waves_give_few_peaks_and_hide_no_r_wave():
    recording = synthesize(120)
    for time in true_times(recording):
        draw(recording.signal, 200, time, [Wave(-0.21, 0.45, 0.012)])
    missed, false = errors(recording)
    assert missed == []
    assert len(false) < len(recording.beats) / 8


@pytest.mark.parametrize("gain", [0.1, 10])
def test_peaks_are_back_soon_after_a_change_of_gain(gain):
    recording = synthesize(40)
    recording.signal[20 * 200 :] *= gain
    assert errors(recording, start=23) == ([], [])


def test_an_artifact_hides_no_later_peak():
    recording = synthesize(40)
    draw(recording.signal, 200, true_times(recording)[20] + 0.4, [Wave(0, 20, 0.01)])
    assert errors(recording, start=true_times(recording)[21] + 0.1) == ([], [])


def test_an_asystole_gives_no_peaks():
    signal = np.r_[synthesize(10).signal, np.random.default_rng(0).normal(0, 0.004, 30 * 200)]
    assert 9 < analyze(signal, 200).peaks.time[-1] + 0.5 < 10.1
