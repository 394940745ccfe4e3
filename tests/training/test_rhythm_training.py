"""The models for rhythms train on a user's records, and the papers' experiments run."""

import json

import pytest

from beatline import analyze
from beatline.papers.kim2016 import experiments as kim2016_experiments
from beatline.papers.song2005 import experiments as song2005_experiments
from beatline.papers.song2005 import published as song2005_figures
from beatline.papers.song2005 import trials
from beatline.training.job import Job
from beatline_models.inference import load
from beatline_sim.scenario import Scene, perform
from support import assert_refused, beatline, spans

SCRIPT = (
    Scene("sinus", 200),
    Scene("pvcs", 120),
    Scene("af", 200, 95),
    Scene("vt", 15, 160),
    Scene("vf", 40, 300),
    Scene("sinus", 20),
)


@pytest.fixture
def train(ward, tmp_path, monkeypatch):
    def run(name):
        monkeypatch.delenv("BEATLINE_DATA", raising=False)
        result = beatline("train", ward, "--classifier", name, "--out", tmp_path, "--json")
        assert "by record" in json.loads(result.stdout)[0]["title"]
        assert load(tmp_path / f"{name}.onnx").card.feature_set == name
        method = name if name in ("song2005", "kim2016") else "default"
        return analyze(perform(SCRIPT, 250, seed=7).signal, 250, method=method, model=tmp_path)

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "name", "first", "last"),
    [("vf", "vf", 535, 575), ("af", "af", 320, 520), ("song2005", "vf", 535, 575)],
)
def test_an_own_model_tells_its_rhythm_in_a_stranger(train, model, name, first, last):
    called = spans(train(model), name)
    inside = sum(max(min(span.end, last) - max(span.start, first), 0) for span in called)
    assert inside > 0.8 * (last - first)
    assert inside > 0.8 * sum(span.end - span.start for span in called)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["hrv", "kim2016"])
def test_an_own_forest_tells_ectopy_in_a_stranger(train, model):
    hrv = train(model).hrv
    assert hrv.abnormal[hrv.time < 200].tolist() == [False] * 7
    assert hrv.abnormal[(hrv.time > 230) & (hrv.time < 320)].mean() == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "cause"),
    [("vf", "have 0 s of VF"), ("af", "a minute or two of AF"), ("hrv", "needs 5 windows")],
)
def test_records_without_the_rhythm_are_refused(record, tmp_path, model, cause):
    assert_refused(beatline("train", record, "--classifier", model, "--out", tmp_path), cause)


def shrunk(module, monkeypatch, **constants):
    for name, value in constants.items():
        monkeypatch.setattr(module, name, value)
    return module.tables(Job(module.RECORDS, print, lambda items, *_: items))


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_kims_figures_stand_three_ways(monkeypatch):
    trees, _, ranks, headline = shrunk(
        kim2016_experiments, monkeypatch, _FOLDS=2, _SUBSETS=1, _STEPS=5, PUBLISHED_TREES=5
    )
    published = trees.rows[-1]
    assert (published["trees"], published["paper_accuracy"]) == ("100", 92.3)
    assert published["mixed_accuracy"] == pytest.approx(92.3, abs=1.5)
    assert published["unseen_accuracy"] < published["mixed_accuracy"] - 3
    assert sorted(row["unseen_rank"] for row in ranks.rows) == list(range(1, 10))
    by_forest, by_labels = (row["default"] for row in headline.rows)
    assert published["unseen_accuracy"] < by_forest < by_labels


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_songs_figures_are_reached(monkeypatch):
    for table, kept in (
        ("GRID", [(10, 1)]),
        ("REDUCTIONS", [("MLP", "PCA"), ("FIS", "LDA")]),
        ("RHYTHMS", ["SVM"]),
    ):
        whole = getattr(song2005_figures, table)
        monkeypatch.setattr(song2005_figures, table, {key: whole[key] for key in kept})
    monkeypatch.setattr(trials, "_EPOCHS", 2)
    qrs, grid, reductions, *_, headline = shrunk(
        song2005_experiments, monkeypatch, _other_settings=lambda _: {}
    )
    assert (qrs.rows[-1]["missed"], qrs.rows[-1]["false"]) == pytest.approx((124, 159), abs=2)
    for row in grid.rows + reductions.rows:
        assert max(row["unseen_accuracy"], 95) < row["mixed_accuracy"]
    found = [[row[way] for way in ("paper", "ours", "unseen", "default")] for row in headline.rows]
    expected = [
        [99.48, 99.50, 98.65, 99.92],
        [99.75, 98.24, 91.33, 98.22],
        [99.35, 99.48, 88.49, 99.72],
        [92.40, 91.82, 49.77, 96.47],
    ]
    assert found == [pytest.approx(row, abs=0.1) for row in expected]
