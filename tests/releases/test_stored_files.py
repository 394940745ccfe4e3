"""What users stored with a release still opens whole."""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from beatline import Detector, analyze
from gateway_parts import bed, until
from releases import each_release, expected, recording

SAVED_AT, VF_AT = 103, 109.5  # seconds; the first is in a VT
AF = 50, 100


@each_release
def test_a_recording_is_read_whole(release, tmp_path):
    source, signal = recording(release, tmp_path)
    assert (source.fs, source.units, len(signal)) == (250, "uV", expected(release)["samples"])
    assert signal.sum() == pytest.approx(expected(release)["sum_uv"], abs=0.5)


@each_release
def test_models_label_as_they_did(release, tmp_path):
    source, signal = recording(release, tmp_path)
    result, then = analyze(signal, source.fs, "uV", model=release / "models"), expected(release)
    count = np.searchsorted(then["times"], VF_AT)
    assert result.beats.time[:count] == pytest.approx(then["times"][:count], abs=0.011)
    changed = result.beats.label[:count] != list(then["labels"][:count])
    # An S in AF was a wrong result.
    assert {then["labels"][index] for index in np.flatnonzero(changed)} <= {"S"}
    assert set(result.beats.label[:count][changed]) <= {"N"}
    assert all(AF[0] < time < AF[1] for time in result.beats.time[:count][changed])
    assert sorted(set(result.episodes.name)) == then["episodes"]


def values(fields):
    for value in fields.values():
        yield from values(value) if isinstance(value, dict) else [json.dumps(value)]


@each_release
@pytest.mark.parametrize("name", ["default", "counts", "rules", "qrs", "cho2009", "kim2016"])
def test_a_detector_resumes_with_all_that_it_had(release, tmp_path, name):
    state = (release / f"detector-{name}.gz").read_bytes()
    detector = Detector.restore(state)
    then, now = (json.loads(gzip.decompress(saved)) for saved in (state, detector.save()))
    # Working memory has moved, and only `qrs` still finds peaks in the envelope.
    core, saved = then["finder"]["core"], now["beat_stage"]["core"]
    del core["probe"]["window"], saved["filters"]["smooth"][len(core["filters"]["smooth"]) :]
    if name != "qrs":
        core.pop("announcer", None)
    kept = iter(values(now | {"format": then["format"]}))
    assert all(value in kept for value in values(then))  # in order, with new fields between

    events = detector.push(recording(release, tmp_path)[1][SAVED_AT * 250 :]) + detector.flush()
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


@each_release
def test_a_detector_remembers_its_patient(release):
    detector = Detector.restore((release / "detector-default.gz").read_bytes())
    events = detector.push(np.random.default_rng(0).normal(0, 10, 15 * 250))  # microvolts
    assert "asystole" in [event.name for event in events if event.type == "episode"]


@each_release
def test_a_gateway_starts_on_its_store(release, gateway, broker, tmp_path):
    shutil.copy(release / "gateway.db", tmp_path / "ward.db")
    recording(release, tmp_path)
    with closing(sqlite3.connect(tmp_path / "ward.db")) as store:
        query = "SELECT body FROM events JOIN outbox USING (number) WHERE output = 'mqtt'"
        owed = {json.loads(body)["id"] for (body,) in store.execute(query)}
    received, patient = broker.events(), bed("a", tmp_path / "patient", fs=250, speed=50)
    running = gateway(f'mqtt.url = "{broker.url}"\n{patient}').wait_until_healthy()
    assert running.call("POST", "api/refused/retry") == (200, {"retried": 1})
    until(lambda: owed < {event["id"] for event in list(received)})
    until(lambda: "beat" in [event["type"] for event in running.stored()])
    assert "episode" in [event["type"] for event in running.stored()[:3]]
    assert "vt" in running.ask("api/episodes?patient=a")[1]
    running.stop()
