"""The recordings, models and detectors that users stored with a release still open whole."""

import gzip
import json
import re
import shutil
from collections import Counter

import numpy as np
import pytest

from beatline import Detector, analyze
from releases import FS, PAPERS, each_release, each_release_with, expected, recording
from support import STORED

SAVED_AT, VF_AT = 103, 109.5  # seconds; the first is in a VT
AF = 50, 100


@each_release
def test_a_recording_is_read_whole(release, tmp_path):
    source, signal = recording(release, tmp_path)
    assert (source.fs, source.units, len(signal)) == (250, "uV", expected(release)["samples"])
    assert signal.sum() == pytest.approx(expected(release)["sum_uv"], abs=0.5)


def assert_same_labels(beats, then):
    """An S in AF was a wrong result."""
    changed = np.flatnonzero(beats.label[: len(then)] != list(then))
    assert {(then[index], beats.label[index]) for index in changed} <= {("S", "N")}
    assert all(AF[0] < time < AF[1] for time in beats.time[changed])


@each_release
def test_models_label_as_they_did(release, tmp_path):
    source, signal = recording(release, tmp_path)
    result, then = analyze(signal, source.fs, "uV", model=release / "models"), expected(release)
    count = np.searchsorted(then["times"], VF_AT)
    assert result.beats.time[:count] == pytest.approx(then["times"][:count], abs=0.011)
    assert_same_labels(result.beats, then["labels"][:count])
    assert sorted(set(result.episodes.name)) == then["episodes"]


@each_release_with("paper-models.zip")
@pytest.mark.parametrize("name", PAPERS)
def test_a_papers_model_decides_as_it_did(release, tmp_path, name):
    models = shutil.copytree(release / "models", tmp_path / "models")
    shutil.unpack_archive(release / "paper-models.zip", tmp_path)
    model = shutil.move(tmp_path / f"{name}.onnx", models)
    # Each takes the place of one of the usual models, and song2005 of them all.
    (models / ("hrv.onnx" if name == "kim2016" else "svm.onnx")).unlink()
    options = {PAPERS[name]: name, "model": model if name == "song2005" else models}
    signal, then = recording(release, tmp_path)[1], expected(release)["papers"][name]
    result = analyze(signal[: round(VF_AT * FS)], FS, "uV", **options)
    count = np.searchsorted(then["times"], SAVED_AT)
    assert result.beats.time[:count] == pytest.approx(then["times"][:count], abs=0.011)
    assert_same_labels(result.beats, then["labels"][:count])
    abnormal = {str(round(e.time)): e.abnormal for e in result.events() if e.type == "hrv"}
    assert abnormal == {at: then["abnormal"][at] for at in then["abnormal"] if int(at) < VF_AT}


def numbers(fields, path=""):
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from numbers(value, f"{path}.{name}")
        else:
            yield f"{path}.{name}", value if isinstance(value, list) else [value]


# Working memory, copies of other fields, a setting that is now a profile, and what fed old rules.
NOT_KEPT = re.compile(
    r"^\.format|for_models|probe\.window|core\.candidate_network|windows\.features\.beats|\.faint"
    r"|reports\.(label|unreadable|illegible|af_due|weighed)|announcer|af_scores|af_plain"
)


@pytest.mark.parametrize(
    "path",
    sorted(STORED.glob("release-*/*.gz")),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_a_restored_detector_has_every_value_that_was_saved(path):
    state = path.read_bytes()
    then, now = (json.loads(gzip.decompress(s)) for s in (state, Detector.restore(state).save()))
    saved, kept = (
        Counter(n for path, row in numbers(fields) if not left_out(path) for n in row if n)
        for fields, left_out in ((then, NOT_KEPT.search), (now, "".__eq__))
    )
    assert saved.total() > 500
    assert saved - kept == Counter()


@each_release
@pytest.mark.parametrize("name", ["default", "counts", "rules", "qrs", "cho2009", "kim2016"])
def test_a_detector_goes_on_in_its_vt(release, tmp_path, name):
    detector = Detector.restore((release / f"detector-{name}.gz").read_bytes())
    events = detector.push(recording(release, tmp_path)[1][SAVED_AT * FS :]) + detector.flush()
    beats = [event for event in events if event.type == "beat" and event.time < 109.5]
    times = np.array(expected(release)["times"])
    assert beats[0].time < SAVED_AT
    assert [beat.rr for beat in beats] == pytest.approx([60 / 160] * len(beats), abs=0.02)
    assert [beat.time for beat in beats] == pytest.approx(
        times[times < 109.5][-len(beats) :], abs=0.02
    )
    if name not in ("qrs", "cho2009"):
        assert {beat.label for beat in beats} == {"V"}
    if name in ("default", "counts", "kim2016"):
        assert next(e.state for e in events if e.type == "episode" and e.name == "vt") == "end"


@each_release_with("during-*.gz")
@pytest.mark.parametrize("name", ["bigeminy", "af", "vf", "asystole", "brady", "svt"])
def test_an_open_episode_ends_once_and_in_time(release, tmp_path, name):
    detector = Detector.restore((release / f"during-{name}.gz").read_bytes())
    then, signal = expected(release)["during"][name], recording(release, tmp_path)[1]
    events = detector.push(signal[then["saved"] * FS :])
    (end,) = [event for event in events if event.type == "episode" and event.name == name]
    # This AF ends in a VT, at whose start it might as well.
    within = 6 if name == "af" else 2
    assert (end.state, end.time) == ("end", pytest.approx(then["end"], abs=within))


@each_release
def test_a_detector_remembers_its_patient(release):
    detector = Detector.restore((release / "detector-default.gz").read_bytes())
    events = detector.push(np.random.default_rng(0).normal(0, 10, 15 * 250))  # microvolts
    assert "asystole" in [event.name for event in events if event.type == "episode"]
