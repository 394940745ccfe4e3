import numpy as np
import pytest
from scipy.signal import firwin, medfilt
from scipy.special import expit

from beatline import analyze
from beatline.papers.lee2008 import consistency, roc, scoring
from beatline.papers.lee2008 import experiments as lee2008_experiments
from beatline.papers.lee2008 import method as lee2008
from beatline.papers.lee2008 import training as training
from beatline.training.job import Job
from beatline_models.inference import shipped
from beatline_models.plain_svm import PlainSVM
from beatline_models.validation import Point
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


def test_each_fold_has_its_own_curve_and_their_thresholds_are_averaged():
    """Each patient's sides part cleanly, but at another level. The third has one side alone."""
    log_odds = np.array([-8.0, -7, -5, -4, 0, 1, 3, 4, 9, 9])
    positive = np.array([0, 0, 1, 1, 0, 0, 1, 1, 0, 0], bool)
    folds = np.array([0, 0, 0, 0, 1, 1, 1, 1, 2, 2])
    by_fold = roc.curve(positive, log_odds, folds, "log-odds")
    assert (by_fold.area, by_fold.best) == (1, (-2, 1, 1))
    probability = expit(roc.curve(positive, log_odds, folds, "probability").best.threshold)
    assert probability == pytest.approx((expit(-6) + expit(2)) / 2)
    assert roc.curve(positive, log_odds, folds, "pooled").area == pytest.approx(0.5)
    assert roc.curve(positive, log_odds, np.arange(10), "log-odds").area == pytest.approx(0.5)


def test_a_threshold_is_a_probability_of_the_final_svm():
    """Of two unit Gaussians, at 0 and 2 and nine to one, the odds are even at 1 + ln(9) / 2."""
    random = np.random.default_rng(0)
    labels = random.choice(list("NV"), 2000, p=[0.9, 0.1])
    features = (random.normal(size=2000) + 2 * (labels == "V"))[:, None]
    beats = training.Beats(features, labels, *np.zeros((2, 2000), int))
    even = roc.Curve(None, {"closest": Point(0.0, 1, 1)})
    balanced = PlainSVM([0], sharpness=0.1, balanced=True)  # whose own boundary is at 1
    hierarchy, points = training.fit(beats, [training.Tuned(balanced, even)] * 3)
    below, above = hierarchy.decision_function(np.array([[1.8], [2.4]]))[:, 0]
    assert 0 < below < points["default"][0] < above


def test_the_papers_table_11_sums_up_and_repeats_counts_of_its_table_9():
    rows = consistency.rows().rows
    assert [row["row_sum"] for row in rows] == [row["table_2"] for row in rows]
    changes = [[row[f"more_{call}"] for call in "nsvf"] for row in rows]
    assert (changes[0][0], changes[2], changes[3]) == (0, [-100, 0, 100, 0], [0, 0, 0, 0])


def test_a_missed_or_q_beat_counts_against_the_default():
    counts = np.column_stack([np.diag([8, 1, 3, 0]), [0, 3, 1, 0]])
    assert scoring.figures(counts) == [100, 25, 75, None, 75]


@pytest.mark.usefixtures("data")
def test_the_shipped_model_passes_the_early_beats_of_232_to_its_second_stage():
    """They are three quarters of DS2's S beats, and have a bundle branch block."""
    beats = training.read_beats(Job([], print, lambda items, *_: items), ["mitdb/232"])
    calls = shipped("lee2008").classify(beats.features[beats.labels == "S"])
    assert np.mean(calls == 1) == pytest.approx(0.69, abs=0.01)


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_the_experiments_stand_beside_the_papers_figures(monkeypatch):
    monkeypatch.setattr(training, "_SAMPLE", 700)
    job = Job(["mitdb/208", "mitdb/223", "mitdb/209"], print, lambda items, *_: items)
    tables = {t.title: t.rows for t in lee2008_experiments.tables(job, ["mitdb/233"])}
    assert [len(rows) for rows in tables.values()] == [9, 3, 8, 6, 5, 8, 6, 4, 6, 8, 4, 2]

    paper, ours, *_ = tables["Table 11: the hierarchy on DS2"]
    published = [paper[key] for key in ("accuracy", "n_se", "s_se", "v_se", "f_se")]
    assert published == pytest.approx([90.3, 91.6, 70.9, 93.7, 4.4], abs=0.05)
    pvcs = next(r for r in tables["Table 11: its beats"] if (r["class"], r["by"]) == ("V", "ours"))
    called = [pvcs[f"called_{label}"] for label in "nsvf"]
    assert ours["v_se"] == pytest.approx(100 * called[2] / sum(called))

    flat = tables["Tables 8 and 9: one SVM for all classes, with no hierarchy"]
    shuffled, by_record = (r["accuracy"] for r in flat if (r["on"], r["by"]) == ("DS1", "ours"))
    assert shuffled > by_record + 5

    stage = tables["Each stage in Table 10, and as Table 11 implies"][1]
    assert list(stage.values())[2:] == pytest.approx([92.87, 84.17, 87.89, 97.40], abs=0.01)

    *_, settings, default, (accuracy, _) = tables.values()
    assert accuracy["ours"] == ours["accuracy"] == settings[0]["accuracy"]
    assert accuracy["unseen"] == settings[-1]["accuracy"]
    assert sum(list(default[2].values())[1:-1]) == 831  # every PVC of 233, from its start
    assert accuracy["default"] > 95
