import numpy as np
import pytest

from beatline.engine.resampling import Resampler

RATES = [100, 128, 200, 360, 511.68, 2000]


def convert(signal, fs):
    resampler = Resampler(fs, 200)
    return np.concatenate([resampler.process(signal), resampler.finish()])


def tone(hertz, fs, count):
    return np.sin(2 * np.pi * hertz * np.arange(count) / fs)


@pytest.mark.parametrize("fs", RATES)
def test_the_ecg_band_keeps_its_size_and_timing(fs):
    output = convert(tone(17, fs, round(600 * fs)), fs)
    assert len(output) == 600 * 200
    assert np.abs(output - tone(17, 200, len(output)))[10:-10].max() < 0.01


@pytest.mark.parametrize("fs", [511.68, 1000, 2000])
def test_what_would_fold_into_the_band_is_removed(fs):
    assert np.abs(convert(tone(185, fs, 5000), fs))[10:-10].max() < 0.005


@pytest.mark.parametrize("fs", RATES)
def test_a_gap_keeps_its_place_and_length(fs):
    time = np.arange(round(3 * fs)) / fs
    output = convert(np.where((time >= 1) & (time < 2), np.nan, 7.0), fs)
    lost = np.flatnonzero(np.isnan(output[:-1]))
    assert (lost[0], lost[-1]) == pytest.approx((200, 399), abs=1)
    assert output[np.isfinite(output)] == pytest.approx(7)
