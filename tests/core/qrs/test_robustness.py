"""Hard signals on which the default detector must keep finding beats."""

from dataclasses import replace

import numpy as np
import pytest

from beatline import analyze
from beatline_sim.patient import synthesize
from support import true_times, unmatched

SECONDS = 120


@pytest.fixture(scope="module")
def sinus():
    return synthesize(SECONDS)


def errors(signal, recording, units="mV", **span):
    found = analyze(signal, recording.fs, units).beats.time
    return unmatched(found, true_times(recording), **span)


def seconds(recording):
    return np.arange(len(recording.signal)) / recording.fs


@pytest.mark.parametrize("fs", [100, 125, 128, 200, 250, 360, 511.68, 1000, 2000])
def test_any_rate_gives_the_true_times(fs):
    recording = synthesize(SECONDS, fs)
    assert errors(recording.signal, recording, tolerance=0.003) == ([], [])


@pytest.mark.parametrize(("units", "gain"), [("V", 1e-3), ("mV", 1), ("uV", 1e3)])
def test_units(sinus, units, gain):
    assert errors(sinus.signal * gain, sinus, units) == ([], [])


@pytest.mark.parametrize(
    ("gain", "offset"), [(20, 128), (200, 512), (2e4, -8e6), (2e6, 2**23), (5e8, 0)]
)
def test_counts_of_unknown_gain(sinus, gain, offset):
    assert errors(np.rint(sinus.signal * gain + offset), sinus, "counts") == ([], [])


@pytest.mark.parametrize("gain", [1e-6, 1e-3, 1])
def test_fractions_of_unknown_gain(sinus, gain):
    assert errors(sinus.signal * gain, sinus, "counts", start=6) == ([], [])


@pytest.mark.parametrize("fs", [200, 360])
def test_an_inverted_lead_gives_the_same_events(fs):
    signal = synthesize(SECONDS, fs, pattern="NNNV").signal
    upright = analyze(signal, fs).events()
    assert len(upright) > 2 * SECONDS
    mirrored = [replace(e, st=-e.st) if e.type == "intervals" else e for e in upright]
    assert analyze(-signal, fs).events() == mirrored


@pytest.mark.parametrize("t_height", [1.3, -1.3, 1.8])
def test_t_taller_than_r(t_height):
    recording = synthesize(SECONDS, t_height=t_height)
    assert errors(recording.signal, recording) == ([], [])


@pytest.mark.parametrize("fs", [200, 250, 360, 1000])
@pytest.mark.parametrize("mains", [49.8, 50, 60, 60.2])
def test_hum_larger_than_the_qrs(fs, mains):
    recording = synthesize(SECONDS, fs)
    hum = 3 * np.sin(2 * np.pi * mains * seconds(recording) + 1)
    assert errors(recording.signal + hum, recording, start=1, end=SECONDS - 1) == ([], [])


@pytest.mark.parametrize("offset", [300, -300, 2**30 / 1000, 1e9])
def test_a_large_offset(offset):
    recording = synthesize(SECONDS, 360)
    assert errors(recording.signal + offset, recording) == ([], [])


def test_a_signal_of_a_fifth_of_a_millivolt(sinus):
    noise = np.random.default_rng(1).normal(0, 0.008, len(sinus.signal))
    assert errors(sinus.signal * 0.2 / np.ptp(sinus.signal) + noise, sinus) == ([], [])


@pytest.mark.parametrize("gain", [10, 0.1])
def test_a_tenfold_gain_change_is_relearnt_within_seconds(sinus, gain):
    signal = sinus.signal * np.where(seconds(sinus) < 60, 1, gain)
    missed, false = errors(signal, sinus)
    assert all(59.5 < time < 63 for time in missed + false)
    assert set(analyze(signal, 200).beats.label[-55:]) == {"N"}


@pytest.mark.parametrize("noise", [0, 0.05, 5])
def test_a_flat_or_noisy_first_minute(sinus, noise):
    before = np.random.default_rng(2).normal(0, noise, len(sinus.signal))
    signal = np.where(seconds(sinus) < 60, before, sinus.signal)
    assert errors(signal, sinus, start=62.5) == ([], [])
    assert set(analyze(signal, 200).beats.label[-55:]) == {"N"}


@pytest.mark.parametrize("size", [30, 1e4, 1e12])
def test_one_artifact_does_not_blind_the_detector(sinus, size):
    signal = sinus.signal.copy()
    signal[12_000:12_010] += size
    missed, false = errors(signal, sinus)
    assert all(59.5 < time < 61 for time in missed + false)


@pytest.mark.parametrize("fs", [200, 360])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e300])
def test_scattered_bad_samples(fs, bad):
    recording = synthesize(SECONDS, fs)
    signal = recording.signal + 5
    signal[::97] = bad
    assert errors(signal, recording) == ([], [])


@pytest.mark.parametrize("heart_rate", [30, 250])
def test_extreme_heart_rates(heart_rate):
    recording = synthesize(SECONDS, heart_rate=heart_rate)
    beats = analyze(recording.signal, 200).beats
    assert unmatched(beats.time, true_times(recording)) == ([], [])
    assert np.nanmedian(beats.heart_rate) == pytest.approx(heart_rate, rel=0.02)


@pytest.mark.parametrize("method", ["default", "cho2009"])
@pytest.mark.parametrize("units", ["mV", "counts"])
@pytest.mark.parametrize("fs", [200, 511.68])
@pytest.mark.parametrize("level", [0, 1023, -3.3e6])
def test_a_constant_is_a_lead_that_is_off(method, units, fs, level):
    events = analyze(np.full(30_000, level), fs, units, method=method).events()
    assert [event.state for event in events] == (["lead_off"] if method == "default" else [])


def test_noise_after_an_arrest_is_not_a_heartbeat(sinus):
    noise = np.random.default_rng(3).normal(0, 0.015, len(sinus.signal))
    beats = analyze(np.where(seconds(sinus) < 30, sinus.signal, 0) + noise, 200).beats
    assert 29 < beats.time[-1] < 30


@pytest.mark.parametrize("method", ["default", "cho2009"])
@pytest.mark.parametrize("gap", [0.3, 1, 2.5, 20, 2**16 / 200])
def test_lost_data_is_never_a_long_rr(sinus, method, gap):
    for start in range(6000, 6170, 17):
        lost = np.full(round(gap * 200), np.nan)
        signal = np.concatenate([sinus.signal[:start], lost, sinus.signal[6200:9000] + 2])
        beats = analyze(signal, 200, method=method).beats
        after = beats.time > start / 200 + gap
        assert after.sum() >= 16
        assert np.isnan(beats.rr[after][0])
        assert np.nanmax(beats.rr) < 0.9


def test_a_true_pause_is_a_long_rr(sinus):
    quiet = np.full(600, sinus.signal[6030])
    signal = np.concatenate([sinus.signal[:6030], quiet, sinus.signal[6030:]])
    assert np.nanmax(analyze(signal, 200).beats.rr) == pytest.approx(3.83, abs=0.05)


def test_the_clock_may_wrap():
    recording = synthesize(1000)
    assert errors(recording.signal, recording) == ([], [])


def test_a_drift_past_the_filters_range_shows_no_step(sinus):
    amplified = 200 * (sinus.signal + seconds(sinus))  # to 24 V; the range is 4 V
    assert errors(amplified, sinus) == ([], [])


def test_a_p_wave_as_tall_as_the_qrs_is_not_counted_with_it(sinus):
    time, signal = seconds(sinus), sinus.signal.copy()
    for beat in true_times(sinus)[30:]:
        signal += np.exp(-0.5 * ((time - beat + 0.2) / 0.014) ** 2)
    assert len(analyze(signal, sinus.fs).beats) == len(sinus.beats)


def test_a_faint_wave_is_no_beat_at_the_very_start_either():
    assert analyze([0, 0.01, *[0] * 600], 200).events() == []


@pytest.mark.parametrize("width", [0.04, 0.07, 0.12])
@pytest.mark.parametrize("height", [0.5, -2])
@pytest.mark.parametrize("heart_rate", [30, 60, 80, 150])
def test_a_generators_triangles_are_all_beats(width, height, heart_rate):
    time = np.arange(30 * 500) / 500
    signal = height * np.maximum(1 - abs(time % (60 / heart_rate) - 0.2) / (width / 2), 0)
    signal += np.random.default_rng(0).normal(0, 0.005, len(time))
    tops = np.arange(0.2, 30, 60 / heart_rate)
    assert analyze(signal, 500).beats.time == pytest.approx(tops, abs=0.03)
