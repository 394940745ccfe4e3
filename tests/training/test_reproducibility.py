"""The same records give the same file, and its card says what it was made from."""

import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from beatline.cli.recipes import RECIPES
from beatline.evaluation.records import read_recording
from beatline.training import job, qrs, vf
from beatline.training.job import Job
from beatline.training.provenance import Sources
from beatline_models import inference
from beatline_models.card import read_card
from beatline_models.inference import from_bytes, load, shipped
from beatline_sim.scenario import Scene
from support import STORED, beatline

SCRIPT = Scene("sinus", 160), Scene("pvcs", 100), Scene("af", 100, 95), Scene("vf", 25, 300)


@pytest.fixture
def train(ward, monkeypatch, briefly):
    """With no installed model within reach but the upstream ones."""
    installed = {name: shipped(name) for name in RECIPES}
    monkeypatch.delenv("BEATLINE_DATA", raising=False)
    monkeypatch.setattr(inference, "shipped", pytest.fail)
    monkeypatch.setattr(job, "make_plan", pytest.fail)
    monkeypatch.setattr(qrs, "_ROUNDS", [(400, 1), (400, 1)])
    monkeypatch.setattr(qrs, "_STRIPS_AT_ONCE", 10)
    monkeypatch.setattr(vf, "_SCRIPT_SECONDS", 60)

    def run(name, folder=ward, cores=2, seed=0):
        monkeypatch.setattr(os, "cpu_count", lambda: cores)
        records = [str(folder / patient) for patient in ("ann", "bo")]
        upstream = [installed[other] for other in RECIPES[name].upstream]
        with threadpool_limits(cores):
            work = Job(records, print, lambda items, *_: items, seed, upstream=upstream)
            return RECIPES[name].follow(work).content

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in RECIPES if name != "verdict"])
def test_training_twice_gives_the_same_bytes_on_any_cores_and_in_any_folder(
    train, ward, tmp_path, name
):
    moved = shutil.copytree(ward, tmp_path / ward.name)
    assert train(name, cores=1) == train(name, moved, cores=3)


@pytest.mark.slow
def test_another_process_gives_the_same_bytes(ward, tmp_path):
    """The order of a set of strings differs between processes."""
    for order in "01":
        env = os.environ | {"PYTHONHASHSEED": order}
        beatline("train", ward, "--classifier", "hrv", "--out", tmp_path / order, env=env)
    assert (tmp_path / "0/hrv.onnx").read_bytes() == (tmp_path / "1/hrv.onnx").read_bytes()


def test_each_model_is_trained_after_its_upstream_models():
    order = list(RECIPES)
    for place, recipe in enumerate(RECIPES.values()):
        assert set(recipe.upstream) <= set(order[:place])


def test_the_card_says_what_the_model_was_made_from(train, ward):
    first, other = (from_bytes(train("af", seed=seed), "af").card.made_from for seed in (0, 1))
    assert first["databases"][ward.name]["records"] == "ann bo"
    assert first["upstream"] == {"qrs": shipped("qrs").content[-64:].decode()}
    assert first["settings"]["svms"][0]["vectors"] == 16
    assert first["libraries"]["numpy"] == np.__version__
    assert [key for key in first if first[key] != other[key]] == ["examples"]


def test_one_sample_or_label_changes_the_digest_of_its_database(record):
    def digest(signal, reference):
        (sources := Sources()).add(str(record), signal, reference)
        return sources.by_database()["records"]["digest"]

    read = read_recording(str(record), None, print)
    signal, reference = read.signal.copy(), read.reference
    assert digest(signal, replace(reference)) == digest(read.signal, reference)
    relabelled = replace(reference, labels=["F", *reference.labels[1:]])
    assert digest(signal, relabelled) != digest(signal, reference)
    signal[100] += 0.005
    assert digest(signal, reference) != digest(read.signal, reference)


def test_an_older_card_says_nothing_of_that_and_a_damaged_one_is_refused():
    card = load(STORED / "format-1.onnx").card
    assert card.made_from == {}
    with pytest.raises(ValueError, match="no valid made_from"):
        read_card(card.to_metadata() | {"made_from": json.dumps([])}, "own.onnx")
