"""The default classifier's labels."""

from itertools import product

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from sleepecg import get_toy_ecg

from beatline import analyze
from beatline.evaluation.records import read_recording
from beatline_sim.patient import synthesize
from support import labels, true_times, truth

SETTLED = 16  # beats


@pytest.mark.parametrize("heart_rate", [50, 72, 100])
@pytest.mark.parametrize(
    "pattern",
    ["N", "NNNNNNV", "NV", "NNNNNNVV", "N" * 20 + "V" * 8, "NNNNS", "NS", "NNNNSNNNV"],
)
def test_each_beat_gets_its_class(pattern, heart_rate):
    recording = synthesize(90, pattern=pattern, heart_rate=heart_rate)
    pairs = list(zip(truth(recording), labels(recording), strict=True))[SETTLED:-1]
    wrong = [pair for pair in pairs if pair[0] != pair[1]]
    assert set(wrong) <= {("S", "N"), ("V", "Q")}
    # Fast atrial bigeminy loses a few, and the second beat of a fast couplet may be doubted.
    assert wrong.count(("S", "N")) <= 0.05 * truth(recording).count("S")
    assert wrong.count(("V", "Q")) <= 2 * ((pattern, heart_rate) == ("NNNNNNVV", 100))


@pytest.mark.parametrize("heart_rate", [50, 72, 100])
def test_a_stream_that_starts_in_bigeminy_learns_the_right_normal(heart_rate):
    recording = synthesize(60, pattern="VN", heart_rate=heart_rate)
    assert labels(recording)[2:] == truth(recording)[2:]


@pytest.mark.parametrize("pattern", ["NSSSS", "N" * 20 + "S" * 30])
def test_atrial_beats_stay_s_when_they_are_the_majority(pattern):
    recording = synthesize(90, pattern=pattern)
    assert labels(recording)[SETTLED + 10 : -1] == truth(recording)[SETTLED + 10 : -1]


@pytest.mark.parametrize(("fs", "gain", "units"), [(128, 0.3, "mV"), (1000, -700, "counts")])
def test_rate_gain_and_polarity_change_no_label(fs, gain, units):
    recording = synthesize(90, fs, pattern="NNNNSNNNV")
    found = "".join(analyze(recording.signal * gain, fs, units).beats.label)
    assert found[SETTLED:] == truth(recording)[SETTLED:]


def test_a_beat_that_lost_a_part_is_q():
    recording = synthesize(60)
    peak = round(true_times(recording)[40] * recording.fs)
    recording.signal[peak + 6 : peak + 16] = np.nan
    assert labels(recording) == "N" * 40 + "Q" + "N" * (len(recording.beats) - 41)


def test_beats_buried_in_noise_are_q_rather_than_v():
    signal = synthesize(120).signal
    signal[8000:16000] += np.random.default_rng(0).normal(0, 0.7, 8000)
    beats = analyze(signal, 200).beats
    buried = beats.label[(beats.time > 41) & (beats.time < 79)]
    assert np.mean(buried == "Q") > 0.5
    assert np.mean(buried == "V") < 0.05
    assert set(beats.label[beats.time > 95]) == {"N"}


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("record", "label"),
    [
        *((number, "V") for number in (111, 212, 231)),  # bundle branch block
        *((number, "V") for number in (102, 104)),  # paced
        *((number, "S") for number in (210, 221)),  # atrial fibrillation
    ],
)
def test_an_unusual_normal_is_not_ectopy(record, label):
    recording = read_recording(f"mitdb/{record}", None, print)
    gains = 1, 1.01, 1.02, 1.03  # rounding alone moves the share by half a point in record 104
    labels = [analyze(gain * recording.signal, recording.fs).beats.label for gain in gains]
    assert np.mean(np.concatenate(labels) == label) < (0.035 if record == 104 else 0.02)


def test_a_rise_in_the_sinus_rate_at_the_start_is_not_an_atrial_run():
    """The demo's ECG goes from 100 to 135 beats a minute in its first 20, with no S beat."""
    signal, fs = get_toy_ecg()
    assert np.sum(analyze(signal, fs).beats.label[:40] == "S") <= 2


@pytest.mark.usefixtures("data")
def test_the_r_peak_of_a_qrs_with_two_halves_keeps_to_one():
    """Each QRS gets a blunter echo, as a paced one has after its smeared pulse."""
    shares = []
    for number in (101, 112, 115, 122, 220):
        signal = read_recording(f"mitdb/{number}", None, print).signal[: 240 * 360]
        signal = signal - np.median(signal)
        for delay, blur, gain in product((30, 36, 42), (4, 7), (-1, -1.4, 1.2)):
            echo = gaussian_filter1d(signal, blur)
            slopes = [np.diff(gaussian_filter1d(wave, 3)).std() for wave in (signal, echo)]
            halves = signal[delay:] + gain * slopes[0] / slopes[1] * echo[:-delay]
            shares.append(np.mean(analyze(halves, 360).beats.label == "V"))
    assert np.sum(np.array(shares) > 0.03) <= 3  # of 90
