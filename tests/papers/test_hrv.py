import neurokit2
import numpy as np
import pytest
from scipy.stats import entropy

from beatline import Detector, analyze
from beatline.core.rhythm.hrv_window import HrvWindow
from beatline.engine.hrv import find_nn
from beatline_sim.patient import synthesize
from beatline_sim.scenario import Scene, perform

pytestmark = pytest.mark.filterwarnings("ignore:::neurokit2")


def windows(result):
    """Each HRV event with the times of its 33 beats."""
    times = result.beats.time.tolist()
    events = [event for event in result.events() if event.type == "hrv"]
    return [(event, np.array(times[: times.index(event.time) + 1][-33:])) for event in events]


@pytest.fixture(scope="module")
def varied():
    script = Scene("sinus", 30), Scene("pvcs", 30), Scene("af", 45, 100)
    return windows(analyze(perform(script).signal, 200, method="kim2016"))


def test_the_measures_are_those_of_neurokit2(varied):
    assert len(varied) == 4
    for event, times in varied:
        peaks = np.rint(times * 1600).astype(int)
        theirs = neurokit2.hrv_time(peaks, 1600).iloc[0]
        ours = event.mean_nn, event.sdnn, event.rmssd, event.sdsd, event.pnn50 / 1000
        names = ["HRV_MeanNN", "HRV_SDNN", "HRV_RMSSD", "HRV_SDSD", "HRV_pNN50"]
        assert 1000 * np.array(ours) == pytest.approx(theirs[names].tolist(), abs=1e-3)
        ratio = neurokit2.hrv_nonlinear(peaks, 1600)["HRV_SD1SD2"][0]
        assert event.sd1_sd2 == pytest.approx(ratio, abs=1e-5)


def test_the_measures_that_neurokit2_lacks(varied):
    for event, times in varied:
        changes = np.abs(np.diff(times, 2)).round(9)
        assert (event.pnn10, event.pnn100) == tuple(np.sum(changes > c) / 0.32 for c in (0.01, 0.1))
        power = np.abs(np.fft.fft(np.diff(times))) ** 2
        assert event.spectral_entropy == pytest.approx(entropy(power, base=2), abs=1e-6)


def test_windows_follow_each_other_and_never_span_a_gap():
    signal = synthesize(150).signal
    signal[70 * 200 : 72 * 200] = np.nan
    first, second, third, *_ = (times for _, times in windows(analyze(signal, 200)))
    assert first[-1] == second[0]
    assert second[-1] < 70 < 72 < third[0] < 73


@pytest.mark.parametrize("method", ["default", "kim2016"])
@pytest.mark.parametrize(("pattern", "abnormal"), [("N", False), ("NNNV", True), ("NNNNS", True)])
def test_the_forest_calls_windows_with_ectopy_abnormal(method, pattern, abnormal):
    result = analyze(synthesize(90, pattern=pattern).signal, 200, method=method)
    assert result.hrv.abnormal.tolist() == [abnormal] * 3


@pytest.mark.parametrize("pattern", ["N", "NNNNV", "NNNNNS"])
def test_the_default_measures_are_of_normal_to_normal_intervals(pattern):
    result = analyze(synthesize(120, pattern=pattern).signal, 200)
    normal = dict(zip(result.beats.time.tolist(), result.beats.label == "N", strict=True))
    assert len(result.hrv) == 4
    for event, times in windows(result)[1:]:
        nn = np.diff([time if normal[time] else np.nan for time in times])
        changes = np.diff(nn)[np.isfinite(np.diff(nn))]
        expected = (
            np.nanmean(nn),
            np.nanstd(nn, ddof=1),
            np.hypot.reduce(changes) / len(changes) ** 0.5,
        )
        assert (event.mean_nn, event.sdnn, event.rmssd) == pytest.approx(expected, abs=1e-6)
        assert event.sdsd == pytest.approx(changes.std(ddof=1), abs=1e-6)


def test_a_window_without_normal_intervals_gives_no_event_however_it_is_split():
    signal = np.concatenate([synthesize(70, pattern=p).signal for p in ("NNNV", "NV", "N")])
    result, detector = analyze(signal, 200), Detector(200)
    assert len(result.hrv) < len(analyze(signal, 200, method="kim2016").hrv)
    assert not np.any((result.hrv.time > 100) & (result.hrv.time < 140))
    pushed = [event for block in np.split(signal, 60) for event in detector.push(block)]
    assert pushed + detector.flush() == result.events()


def not_nn(intervals, widths):
    """Both are in seconds."""
    window = np.zeros(1, HrvWindow.dtype)
    window["intervals"], window["widths"] = np.rint(intervals * 1600), np.rint(widths * 200)
    return np.flatnonzero(~find_nn(window)).tolist()


@pytest.mark.parametrize(
    ("changed", "wide", "left_out"),
    [
        ({}, [], []),
        ({9: 0.6, 10: 0.9}, [], [9, 10]),
        ({9: 1.6}, [], [9]),
        ({}, [10], [9, 10]),
        ({9: 1.2}, [], []),
    ],
    ids=["sinus", "an early beat", "a missed beat", "a fusion beat", "a sinus pause"],
)
def test_a_beat_called_normal_must_be_like_its_neighbours(changed, wide, left_out):
    intervals, widths = 0.8 + 0.02 * np.sin(np.arange(32)), np.full(33, 0.08)
    intervals[list(changed)], widths[wide] = list(changed.values()), 0.125
    assert not_nn(intervals, widths) == left_out


def test_deep_breathing_is_no_ectopy():
    intervals = 1 + 0.28 * np.sin(np.arange(32))
    assert not_nn(intervals, np.full(33, 0.08)) == []


@pytest.mark.parametrize(
    ("kept", "left_out"), [(1280, 1279), (2960, 2961), (3440, 3439), (3999, 4000)]
)
def test_the_limits_of_an_interval_are_exact(kept, left_out):
    intervals, widths = np.full(32, 1600), np.full(33, 0.08)
    intervals[[5, 20]] = kept, left_out
    assert not_nn(intervals / 1600, widths)[0] == 20
