import neurokit2
import numpy as np
import pytest
from scipy.stats import entropy

from beatline import analyze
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
    return windows(analyze(perform(script).signal, 200))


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
