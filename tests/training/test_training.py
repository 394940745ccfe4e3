import json
from dataclasses import replace

import numpy as np
import pytest

from beatline.evaluation.records import read_recording
from beatline.training import qrs, svm
from beatline.training.job import Job
from beatline.training.variants import with_loss
from beatline_models import validation
from beatline_models.card import Card, ModelError
from beatline_models.compact_svm import CompactSVM
from beatline_models.export import export
from beatline_models.hierarchy import Hierarchy
from beatline_models.inference import from_bytes, load
from beatline_models.machine import unpack
from beatline_models.plain_svm import PlainSVM
from beatline_models.stages import CLASSES
from beatline_models.thresholds import best_thresholds
from beatline_sim.patient import synthesize
from support import assert_refused, beatline, labels, truth, write_record

CARD = Card("test", 1, ["x", "y"], {"default": [0.0, 0.0, 0.0]}, [], 0, {})


def clusters():
    """Four classes that no straight line parts."""
    random = np.random.default_rng(0)
    cluster = random.integers(8, size=1200)
    angle = cluster * np.pi / 4
    points = np.column_stack([np.cos(angle), np.sin(angle)]) + random.normal(0, 0.03, (1200, 2))
    return points, cluster % 4


def fitted(estimator):
    points, classes = clusters()
    names = np.array(list(CLASSES))[classes]
    return Hierarchy([estimator] * 3, tail=0.001).fit(points, names, np.ones(len(points)))


@pytest.mark.parametrize(
    "estimator", [CompactSVM([0, 1], 16, 2, blur=0.02, steps=2000), PlainSVM([0, 1], cost=10)]
)
def test_an_exported_hierarchy_parts_the_classes(estimator):
    points, classes = clusters()
    model = from_bytes(export(fitted(estimator), CARD, points), "clusters")
    assert np.array_equal(model.classify(points), classes)
    assert model.card == CARD


def test_a_beat_classifier_gives_the_numbers_of_its_first_two_svms():
    hierarchy, (points, _) = fitted(PlainSVM([0, 1])), clusters()
    model = from_bytes(export(hierarchy, replace(CARD, feature_set="svm"), points), "clusters")
    scores = unpack(model.parameters(), 2).scores(points)
    assert scores == pytest.approx(model.scores(points)[:, :2], abs=1e-3)


def test_export_fails_if_onnx_and_scikit_learn_disagree(monkeypatch):
    hierarchy = fitted(PlainSVM([0, 1]))
    shifted = [replace(machine, bias=machine.bias + 0.02) for machine in hierarchy.machines()]
    monkeypatch.setattr(hierarchy, "machines", lambda: shifted)
    with pytest.raises(ModelError, match=r"disagree by 0\.02"):
        export(hierarchy, CARD, clusters()[0])


def test_held_out_answers_return_to_their_rows():
    folds = np.array([2, 0, 1, 0, 2, 2, 1])

    def answer(train, test):
        assert not set(folds[train]) & set(folds[test])
        return np.flatnonzero(test)

    assert validation.held_out(answer, folds).tolist() == list(range(7))


@pytest.mark.parametrize(("highest_n", "lowest_v", "cut"), [(-0.7, 0.1, 0), (0.19, 0.7, 0.2)])
def test_of_equally_good_thresholds_for_v_the_nearest_to_zero_is_taken(highest_n, lowest_v, cut):
    scores = np.repeat([[highest_n], [lowest_v]], 3, axis=1)
    assert best_thresholds(scores, np.array(["N", "V"]))[0] == cut


def test_operating_points():
    scores = np.concatenate([np.arange(20.0), np.arange(20.0) + 10])
    positive = np.arange(40) >= 20
    points = validation.operating_points(positive, scores)
    assert points["se90"] == pytest.approx((11.5, 0.9, 0.6))
    assert points["sp90"] == pytest.approx((17.5, 0.6, 0.9))
    assert points["closest"] == pytest.approx((14.5, 0.75, 0.75))


@pytest.fixture
def clinic(tmp_path):
    for name, heart_rate in (("ann", 60), ("bo", 85)):
        recording = synthesize(120, 250, pattern="NNNNSNNNV", heart_rate=heart_rate)
        write_record(tmp_path / "clinic", name, recording)
    return tmp_path / "clinic"


@pytest.mark.slow
def test_a_users_own_records_give_a_working_model(clinic, tmp_path, monkeypatch):
    monkeypatch.delenv("BEATLINE_DATA", raising=False)
    result = beatline("train", clinic, "--out", tmp_path / "own.onnx", "--json")
    assert "made-up noise" in result.stderr
    (table,) = json.loads(result.stdout)
    card = load(tmp_path / "own.onnx").card
    assert card.records == ["clinic/ann", "clinic/bo"]
    assert card.scores == {table["title"]: table["rows"][-1]}
    assert table["rows"][-1]["v_se"] > 90

    stranger = synthesize(90, pattern="NNNVNNS", heart_rate=72, seed=5)
    assert labels(stranger, model=tmp_path / "own.onnx")[20:] == truth(stranger)[20:]
    scored = beatline("evaluate", clinic, "--start", 0, "--model", tmp_path / "own.onnx")
    assert "trained on 2 of these records" in scored.stderr


@pytest.mark.usefixtures("briefly")
def test_the_seed_fixes_the_model_even_with_one_record_and_two_classes(record):
    job = Job([str(record)], print, lambda items, *_: items)
    first, again, other = (svm.train(replace(job, seed=seed)).content for seed in (0, 0, 1))
    assert first == again
    points = np.zeros((2, len(from_bytes(first, "").card.features)))
    assert from_bytes(first, "").scores(points)[0, 0] != from_bytes(other, "").scores(points)[0, 0]


@pytest.mark.slow
def test_a_network_from_own_records_finds_a_strangers_beats(clinic, tmp_path, monkeypatch):
    monkeypatch.delenv("BEATLINE_DATA", raising=False)
    monkeypatch.setattr(qrs, "_ROUNDS", [(2000, 4), (2000, 20)])
    job = Job([str(clinic / "ann"), str(clinic / "bo")], print, lambda items, *_: items)
    (path := tmp_path / "qrs.onnx").write_bytes(qrs.train(job).content)
    stranger = synthesize(60, pattern="NNNV", heart_rate=72, seed=5)
    assert labels(stranger, model=path)[4:] == truth(stranger)[4:]


@pytest.mark.slow
def test_lee2008_trains_on_own_records(clinic, tmp_path):
    beatline("train", clinic, "--classifier", "lee2008", "--out", tmp_path / "models")
    stranger = synthesize(60, pattern="NNNNV", heart_rate=72)
    found = labels(stranger, model=tmp_path / "models/lee2008.onnx")
    assert found[1:-1].count("V") >= truth(stranger)[1:-1].count("V") > 10
    assert found.count("V") < len(found) / 3


@pytest.mark.slow
def test_an_existing_model_is_kept(record, tmp_path):
    path = tmp_path / "own.onnx"
    path.write_text("precious")
    assert_refused(beatline("train", record, "--out", path), "add --force")
    assert_refused(beatline("train", record, "--out", path, "--force", "--lead", 1), "only 0 beats")
    assert path.read_text() == "precious"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--out", "both.onnx"], "one file holds one model"),
        (["--classifier", "rules"], "must be one of svm, vf"),
        (["records/one", "--classifier", "verdict"], "cinc2017 alone"),
        (["--lead", "1"], "drop --lead"),
        (["records/one", "--out", "records/one.hea/models"], "cannot write in"),
    ],
)
def test_mistakes(record, tmp_path, arguments, cause):
    assert_refused(beatline("train", *arguments, cwd=tmp_path), cause)


@pytest.mark.usefixtures("briefly")
def test_records_of_one_name_are_scored_apart_and_missing_classes_are_named(tmp_path, patient):
    records = [write_record(tmp_path / ward / "ecg", "bed", patient) for ward in ("east", "west")]
    notes = []
    job = Job(list(map(str, records)), notes.append, lambda items, *_: items)
    trained = svm.train(job)
    assert [row["record"] for row in trained.tables[0].rows] == [*job.records, "gross"]
    assert "the records have 0 F beats: too few to learn F well" in notes
    assert b"east" not in trained.content


def test_a_lossy_variant_loses_some_packets_and_keeps_its_labels(record):
    source = read_recording(str(record), None, print)
    lossy = with_loss(source, np.random.default_rng(0))
    lost = np.isnan(lossy.signal)
    assert 0.03 < lost.mean() < 0.25
    assert np.array_equal(lossy.signal[~lost], source.signal[~lost])
    assert list(lossy.reference.labels) == list(source.reference.labels)
