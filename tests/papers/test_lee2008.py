import numpy as np
import pytest
from scipy.signal import firwin, medfilt

from beatline import analyze
from beatline.papers.lee2008 import experiments as lee2008_experiments
from beatline.papers.lee2008 import method as lee2008
from beatline.papers.lee2008 import training as training
from beatline.training.job import Job
from beatline_sim.patient import synthesize
from support import true_times, truth


def test_the_wave_is_that_of_filtering_the_whole_signal():
    recording = synthesize(20, 360, pattern="NNV")
    signal = recording.signal + np.linspace(0, 5, len(recording.signal))
    level = signal - medfilt(medfilt(signal, 73), 217)
    smooth = np.convolve(level, firwin(13, 35, fs=360), "same")
    peaks = np.rint(true_times(recording)[2:-2] * 360).astype(int)
    points = [*range(-18, 37, 6), *range(54, 181, 18)]
    expected = smooth[peaks[:, None] + points]
    assert lee2008.morphology_features(signal, peaks) == pytest.approx(expected)


def test_interval_features():
    features = lee2008.interval_features(np.array([np.nan, 2.0, *[1.0] * 9, 0.5]))
    assert np.isnan(features[0]).all()
    assert features[2] == pytest.approx([1, 1.5, 2 / 3])
    assert features[-1] == pytest.approx([0.5, 0.95, 0.5 / 0.95])


@pytest.mark.parametrize(("fs", "gain", "units"), [(360, 1, "mV"), (100, 1000, "uV")])
def test_it_labels_the_stream_once_the_t_wave_has_passed_its_filters(fs, gain, units):
    recording = synthesize(60, fs, pattern="NNNNNV", heart_rate=90)
    beats = analyze(recording.signal * gain, fs, units, classifier="lee2008").beats
    assert beats.label[0] == "Q"  # it has no RR interval
    assert set(beats.label[np.array(list(truth(recording))) == "V"][:-1]) == {"V"}
    assert np.mean(beats.label == "N") > 0.6
    assert np.min((beats.reported - beats.time)[:-1]) > 0.92


@pytest.mark.usefixtures("data")
def test_the_experiments_stand_beside_the_papers_figures(monkeypatch):
    monkeypatch.setattr(training, "_SAMPLE", 700)
    job = Job(["mitdb/208", "mitdb/223", "mitdb/209"], print, lambda items, *_: items)
    tables = {t.title: t.rows for t in lee2008_experiments.tables(job, ["mitdb/233"])}
    assert [len(rows) for rows in tables.values()] == [9, 3, 8, 6, 5, 8, 6]

    paper, ours, *_ = tables["Table 11: the hierarchy on DS2"]
    published = [paper[key] for key in ("accuracy", "n_se", "s_se", "v_se", "f_se")]
    assert published == pytest.approx([90.3, 91.6, 70.9, 93.7, 4.4], abs=0.05)
    pvcs = next(r for r in tables["Table 11: its beats"] if (r["class"], r["by"]) == ("V", "ours"))
    called = [pvcs[f"called_{label}"] for label in "nsvf"]
    assert ours["v_se"] == pytest.approx(100 * called[2] / sum(called))

    flat = tables["Tables 8 and 9: one SVM for all classes, with no hierarchy"]
    shuffled, by_record = (r["accuracy"] for r in flat if (r["on"], r["by"]) == ("DS1", "ours"))
    assert shuffled > by_record + 5
