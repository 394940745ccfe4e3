import json
from importlib.resources import files
from pathlib import Path

import numpy as np
import onnx
import pytest

from beatline import BeatlineError, Detector
from beatline.cli.recipes import RECIPES
from beatline.evaluation.datasets import DS2, NOISE_STRESS, PACED
from beatline_models.card import sealed
from beatline_models.inference import shipped
from beatline_sim.patient import synthesize
from support import STORED, assert_refused, beatline, beats_in, labels, truth

SVM = Path(str(files("beatline_models") / "trained/svm.onnx"))


def edited(path, **entries):
    """The shipped model with other metadata, and a checksum that fits."""
    model = onnx.load(SVM)
    for entry in model.metadata_props:
        if entry.key in entries:
            entry.value = json.dumps(entries[entry.key])
    path.write_bytes(sealed(model.SerializeToString()))
    return path


@pytest.mark.parametrize("name", RECIPES)
def test_shipped_models_name_their_scores_and_saw_no_test_record(name):
    card = shipped(name).card
    assert (card.feature_set, card.records) == (name, list(RECIPES[name][1]))
    assert card.scores or name == "qrs"  # it learns from made-up strips, and has no folds
    assert not set(card.records) & {*DS2, *PACED, *NOISE_STRESS}
    assert not any(record.startswith(("afdb/", "alarms/")) for record in card.records)


def test_a_folder_replaces_the_models_that_it_holds(tmp_path):
    edited(tmp_path / "svm.onnx", operating_points={"default": [-99.0, 0.0, 99.0, -99.0, 0.0]})
    assert set(labels(synthesize(10), model=tmp_path)) == {"V"}
    (tmp_path / "svm.onnx").rename(tmp_path / "vf.onnx")
    with pytest.raises(BeatlineError, match="takes the features of 'svm', not those of vf"):
        Detector(200, model=tmp_path)


def test_the_default_model_is_small():
    assert SVM.stat().st_size <= 34_000


@pytest.mark.parametrize("name", RECIPES)
def test_the_size_of_a_batch_changes_no_bit_of_a_score(name):
    model = shipped(name)
    beats = np.random.default_rng(0).normal(0, 0.3, (331, len(model.card.features)))
    whole = model.scores(beats)
    assert np.ptp(whole, axis=0).all()
    for parts in (2, 19, 100, 331):
        pieces = [model.scores(piece) for piece in np.array_split(beats, parts)]
        assert np.array_equal(np.concatenate(pieces), whole)


def test_a_model_of_format_1_still_labels_its_patient():
    """The file was trained on the synthetic patient. Never make it again."""
    recording = synthesize(90, pattern="NNNNSNNNV")
    assert labels(recording, model=STORED / "format-1.onnx")[20:] == truth(recording)[20:]


def test_the_model_option_is_what_labels_the_beats(tmp_path, record):
    eager = edited(
        tmp_path / "eager.onnx", operating_points={"default": [-99.0, 0.0, 99.0, -99.0, 0.0]}
    )
    assert {b["label"] for b in beats_in(beatline("run", record, "--model", eager).stdout)} == {"V"}


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"beatline_format": 2}, "model format '2'"),
        ({"feature_version": 2}, "needs feature version 2"),
        ({"feature_set": "song2005"}, "takes the features of 'song2005'"),
        ({"features": ["moon", *shipped("svm").card.features[1:]]}, "needs the feature 'moon'"),
        ({"features": ["rr"]}, "does not turn its 1 features into 5 scores"),
        ({"features": "rr"}, "no valid features"),
        ({"operating_points": {"default": [0.0]}}, "into 1 scores"),
        ({"operating_points": {"default": [0.0, 0.0, np.nan]}}, "no valid operating_points"),
    ],
)
def test_a_mismatched_model_is_refused(tmp_path, entries, cause):
    with pytest.raises(BeatlineError, match=cause):
        Detector(200, model=edited(tmp_path / "own.onnx", **entries))


def test_a_model_must_suit_the_classifier_that_is_named():
    with pytest.raises(BeatlineError, match="not those of lee2008"):
        Detector(200, classifier="lee2008-se90", model=SVM)


@pytest.mark.slow
def test_any_damaged_byte_or_cut_is_refused(tmp_path, capfd):
    content, path = SVM.read_bytes(), tmp_path / "damaged.onnx"
    for position in range(0, len(content), 37):
        flipped = bytearray(content)
        flipped[position] ^= 1 << position % 8
        for damaged in (flipped, content[:position]):
            path.write_bytes(damaged)
            with pytest.raises(BeatlineError, match=r"damaged\.onnx"):
                Detector(200, model=path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_the_command_names_what_is_wrong_with_a_model(tmp_path, record):
    foreign = onnx.load(SVM)
    del foreign.metadata_props[:]
    onnx.save(foreign, tmp_path / "foreign.onnx")
    for path, cause in [
        (tmp_path / "foreign.onnx", "is not a Beatline model"),
        (record.with_suffix(".hea"), "is not an ONNX model"),
        (tmp_path, "holds none of the models svm.onnx, qrs.onnx"),
    ]:
        assert_refused(beatline("run", record, "--model", path), cause)
