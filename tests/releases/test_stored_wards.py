"""A gateway goes on from the store that a release left."""

import json
import shutil
import sqlite3
from contextlib import ExitStack, closing

import numpy as np
import pytest

from beatline.gateway.storage.schema import connect
from beatline_sim.scenario import parse, perform
from gateway_parts import bed, blocks, send, told, until
from releases import FS, each_release, each_release_with, recording, with_servers
from support import STORED


def select(path, query, *values):
    with closing(sqlite3.connect(path)) as store:
        return store.execute(query, values).fetchall()


def owed(path, output):
    query = "SELECT body FROM events JOIN outbox USING (number) WHERE output = ?"
    ids = {json.loads(body)["id"] for (body,) in select(path, query, output)}
    assert ids
    return ids


@each_release
def test_opening_a_store_keeps_every_row(release, tmp_path):
    then, now = (shutil.copy(release / "gateway.db", tmp_path / name) for name in ("then", "now"))
    with ExitStack() as stack:
        connect(now, 50, stack)
    tables = [name for (name,) in select(then, "SELECT name FROM sqlite_master WHERE type='table'")]
    assert "events" in tables
    for table in tables:
        columns = [name for (name,) in select(then, "SELECT name FROM pragma_table_info(?)", table)]
        query = f"SELECT {', '.join(columns)} FROM {table}"
        assert select(now, query) == select(then, query)


def test_a_gateway_starts_on_a_store_from_before_admissions(gateway, broker, tmp_path):
    release = STORED / "release-1"
    ids = owed(shutil.copy(release / "gateway.db", tmp_path / "ward.db"), "mqtt")
    recording(release, tmp_path)
    received, patient = broker.events(), bed("a", tmp_path / "patient", fs=FS, speed=50)
    running = gateway(f'mqtt.url = "{broker.url}"\n{patient}').wait_until_healthy()
    assert running.call("POST", "api/refused/retry") == (200, {"retried": 1})
    until(lambda: ids < {event["id"] for event in list(received)})
    until(lambda: "beat" in [event["type"] for event in running.stored()])
    assert "episode" in [event["type"] for event in running.stored()[:3]]
    assert "vt" in running.ask("api/episodes?patient=a")[1]
    running.stop()


@pytest.mark.slow
@each_release_with("batch.zip")  # checkpoints came with the same release
def test_a_gateway_that_was_killed_in_a_vf_goes_on(
    release, gateway, broker, fhir, hl7_server, tmp_path
):
    store = shutil.copy(release / "gateway.db", tmp_path / "ward.db")
    ids = {output: owed(store, output) for output in ("mqtt", "fhir", "hl7")}
    before = [json.loads(body) for (body,) in select(store, "SELECT body FROM events")]
    received = broker.events()
    configuration = with_servers((release / "ward.toml").read_text(), broker, fhir, hl7_server)
    running = gateway(configuration).wait_until_healthy()
    assert running.call("POST", "api/refused/retry") == (200, {"retried": 1})
    until(lambda: ids["mqtt"] <= {event["id"] for event in list(received)})
    until(lambda: ids["fhir"] <= {taken["identifier"][0]["value"] for taken, _ in fhir.taken})
    until(lambda: ids["hl7"] <= {message["MSH.10"] for message in hl7_server.taken})
    assert hl7_server.taken[0]["PID.3"] == "17"
    assert running.stored()[: len(before)] == before
    (vf,) = [each for each in running.get("api/episodes?patient=a") if each["name"] == "vf"]
    assert vf["interrupted"]

    # Only the checkpoint tells that noise is an asystole, and which shape is this patient's own.
    noise = np.random.default_rng(0).normal(0, 0.01, 10 * FS)
    send(broker.client(), "a", blocks(np.append(noise, perform(parse("vt:6"), FS).signal)))
    until(lambda: running.metric("samples_total") == pytest.approx(16 * FS, abs=100))
    running.stop()
    since = running.stored()[len(before) :]
    assert told(since)[0] == "vf interrupted"
    assert "asystole start" in told(since)
    assert "VVVVV" in "".join(event.get("label", "") for event in since)
    assert "not used" not in running.log
