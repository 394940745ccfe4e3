"""What passes for an arrest, on the beats of real patients."""

from itertools import product

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from beatline import analyze
from beatline.engine.plan import make_plan
from beatline.evaluation.datasets import DS1, expand
from beatline.evaluation.episodes import EpisodeScore
from beatline.evaluation.records import read_recording, score_recording
from troubles import ARRESTS, ONSET, PATIENTS, arrests, ecg, lead_off, qrs_height, quiet, then, tone

pytestmark = pytest.mark.usefixtures("data")


@pytest.mark.parametrize(
    ("before", "after", "gain"), [(0, 1, 1), (1, 0, 1), (0, 0, -1), (0, 0, 0.3)]
)
@pytest.mark.parametrize("outage", [np.inf, np.nan, 4.0])
def test_moved_electrodes_give_what_a_fresh_detector_would(before, after, gain, outage):
    worse = []
    for number in (int(name[-3:]) for name in DS1):
        moved, gap = gain * ecg(number, 365, lead=after), np.full(5 * 360, outage)
        result = analyze(np.concatenate([ecg(number, 300, lead=before), gap, moved]), 360)
        fresh, since = analyze(moved, 360), result.beats.time > ONSET + 5
        assert len(arrests(result, ONSET + 5)) <= len(arrests(fresh)), number
        more = np.sum(result.beats.label[since] == "V") - np.sum(fresh.beats.label == "V")
        worse += [number] * int(more > 2)
    assert len(worse) <= 1


def test_the_same_lead_is_not_learnt_again():
    """A fresh detector could not yet tell which of bigeminy's two shapes is the normal one."""
    signal = ecg(119, 0, 200)
    whole = analyze(signal, 360).beats
    signal[120 * 360 : 125 * 360] = lead_off(5, 360)
    broken = analyze(signal, 360).beats
    assert list(broken.label[broken.time > 126]) == list(whole.label[whole.time > 126])


@pytest.mark.parametrize(("share", "blur"), [(0.25, 0.1), (0.3, 3), (0.4, 5)])
def test_beats_that_shrink_are_no_asystole(share, blur):
    for first, second in [*zip(PATIENTS, np.roll(PATIENTS, 5), strict=True), (107, 111)]:
        large, small = ecg(first), gaussian_filter1d(ecg(second, 100, 40), blur)
        signal = then(large, small * share * qrs_height(large, 360) / qrs_height(small, 360))
        assert "asystole" not in analyze(signal, 360).spans.name, (first, second)


def test_a_runners_sway(data):
    assert list(analyze(data / "cases/running_sway_on_real_ecg.csv").spans.name) == ["tachy"]


@pytest.mark.parametrize(("pace", "most"), [(1, 2), (1.8, 3)])
def test_sway_on_other_records(pace, most):
    false = []
    for number, hertz, size in product(PATIENTS, (2.5, 2.8), (0.2, 0.4)):
        signal, fs = ecg(number, 100, 120), 360 * pace
        sway = tone(hertz, size * qrs_height(signal, 360), len(signal) / fs, fs)
        false += [(number, hertz, size)] * bool(arrests(analyze(signal + sway, fs)))
    assert len(false) <= most  # of 64


@pytest.mark.parametrize("number", [101, 118, 122])
def test_a_sway_larger_than_the_qrs_does_not_make_a_fast_rhythm_wide(number):
    signal, fs = ecg(number, 100, 120), 360 * 1.8
    sway = tone(2.5, 0.8 * qrs_height(signal, 360), len(signal) / fs, fs)
    assert not arrests(analyze(signal + sway, fs))


@pytest.mark.parametrize(("fs", "hertz"), list(product((130, 200, 360, 1000), (50, 59.8))))
def test_a_strap_taken_off_in_hum_is_a_lead_that_is_off(fs, hertz):
    for number, size in zip(PATIENTS[3:], (0.07, 0.2, 0.5, 3), strict=False):
        result = analyze(then(ecg(number, fs=fs), quiet(60, fs) + tone(hertz, size, 60, fs)), fs)
        assert not arrests(result), size
        assert result.quality.state[-1] == "lead_off"
        assert result.quality.reported[-1] < ONSET + 8


@pytest.mark.parametrize(("lead", "most"), [("0", 6), ("1", 18)])
def test_either_lead_of_mit_bih_alone(lead, most):
    recordings = (read_recording(name, lead, print) for name in expand(["mitdb"], print))
    score = sum(
        (score_recording(one, make_plan(), 0).episodes for one in recordings), EpisodeScore()
    )
    assert sum(score.total(f"{name}_alarms", "false") for name in ARRESTS) <= most
