"""The store's limits and versions, and the alarms that it keeps."""

import json
import resource
import shutil
import sqlite3
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from beatline import BeatlineError, Episode, Peak, Quality, analyze
from beatline.gateway import journal as journals
from beatline.gateway import retention
from beatline.gateway.bed import Bed
from beatline.gateway.journal import Journal
from beatline.gateway.records import Receipt
from beatline.gateway.schema import connect
from beatline.gateway.ward import Ward
from gateway_parts import bed, until
from support import STORED


class Output:
    name = "mqtt"

    def wants(self, bed, event):
        return True


@pytest.fixture
def open_ward(tmp_path, monkeypatch):
    """Opening it again is as a restart after a kill."""
    monkeypatch.setattr(retention, "_REST", 0)
    monkeypatch.setattr(journals, "_RETRY", 0)
    with ExitStack() as stack:

        def open(outputs=(), megabytes=50):
            stack.close()
            database, notes = connect(tmp_path / "ward.db", megabytes, stack), []
            ward = Ward([Bed("a")], Journal(database, 1, notes.append), outputs)
            ward.notes, ward.count = notes, lambda table: count(database, table)
            return ward

        yield open


def count(database, table):
    return database.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def tell(ward, *events, commits=1):
    ward.record(ward.beds["a"], np.zeros(2000), list(events))
    for _ in range(commits):
        ward.journal.commit()


def vt(state, priority="medium", time=0):
    return Episode(time, 1, "vt", state, priority)


def test_an_alarm_stays_until_it_has_ended_and_is_acknowledged(open_ward):
    ward = open_ward()
    tell(ward, vt("start", "high"), vt("end", "high"))
    (first,) = ward.alarms.values()
    tell(ward, vt("start"))
    assert not ward.acknowledge(first.id)

    ward = open_ward()
    (alarm,) = ward.alarms.values()
    assert (alarm.priority, alarm.count, alarm.active) == ("high", 2, False)
    assert ward.acknowledge(alarm.id)
    assert not ward.alarms
    tell(ward, Quality(0, 1, "lead_off"))
    assert ward.acknowledge(ward.alarms["a", "lead_off"].id)
    assert ward.alarms["a", "lead_off"].active
    tell(ward, Quality(2, 3, "good"))
    assert not ward.alarms
    assert not open_ward().alarms


def test_old_events_go_unless_an_output_has_not_taken_them(open_ward):
    ward, old = open_ward([Output()]), -2 * 86_400
    tell(
        ward,
        vt("start", time=old),
        vt("end", time=old),
        *[Peak(old, 1)] * 2500,
        Peak(0, 1),
        commits=9,
    )
    assert ward.count("events") == 2503
    for number in range(1, 2504):
        if number != 7:
            ward.journal.settle(Receipt(number, "mqtt", "no" if number == 9 else None))
    tell(ward, commits=12)
    assert [ward.count(table) for table in ("events", "occurrences", "outbox")] == [3, 1, 2]
    ward.acknowledge(ward.alarms["a", "vt"].id)
    tell(ward, commits=12)
    assert ward.count("occurrences") == 0


def test_the_size_limit_costs_beats_before_strips(open_ward, tmp_path):
    ward = open_ward(megabytes=1)
    tell(ward, vt("start"), vt("end"))
    ward.acknowledge(ward.alarms["a", "vt"].id)
    for _ in range(300):
        tell(ward, *[Peak(0, 1)] * 100)
    assert (ward.notes, ward.count("occurrences")) == ([], 1)
    assert 1000 < ward.count("events") < 10_000
    assert (tmp_path / "ward.db").stat().st_size <= 1 << 20


def test_a_full_store_holds_events_and_then_drops_all_but_alarms(open_ward, monkeypatch):
    monkeypatch.setattr(journals, "MOST_HELD", 3000)
    ward = open_ward([Output()], megabytes=1)
    for _ in range(120):
        tell(ward, *[Peak(0, 1)] * 100)
    tell(ward, vt("start"))
    journal, after, taken = ward.journal, 0, []
    assert "full" in journal.problem
    assert ("a", "vt") in ward.alarms
    assert journal.dropped > 0
    while events := journal.store.waiting("mqtt", after, 500):
        after, taken = events[-1].number, taken + [json.loads(event.body) for event in events]
        for event in events:
            journal.settle(Receipt(event.number, "mqtt"))
        tell(ward, commits=30)
    assert len(taken) + journal.dropped == 12_001
    assert taken[-1]["name"] == "vt"
    assert journal.problem is None
    assert [note[:16] for note in ward.notes] == [
        "error: the store",
        "error: too many ",
        "the store takes ",
    ]


def test_a_disk_that_fills_is_reported_and_nothing_is_lost(gateway, broker, script_file):
    received = broker.events()
    running = gateway(f'mqtt.url = "{broker.url}"\n{bed("a", script_file, speed=10)}')
    until(lambda: received)
    unlimited = resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, (4096, unlimited[1]))
    until(lambda: running.metric("held") > 20)
    status, health = running.ask("health")
    assert status == 503
    assert "store: " in health
    resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, unlimited)
    running.wait_until_healthy().stop()
    until(lambda: received[-1].get("state") == "no_signal")
    assert [int(event["id"][10:], 16) for event in received] == list(range(1, len(received) + 1))


def test_a_store_of_schema_1_opens_whole(open_ward, tmp_path):
    shutil.copy(STORED / "release-1" / "gateway.db", tmp_path / "ward.db")
    ward = open_ward()
    store = ward.journal.store
    assert [json.loads(event.body)["type"] for event in store.waiting("mqtt", 0, 9)] == ["episode"]
    assert [(output, reason) for output, reason, _ in store.refused(9)] == [("mqtt", "no")]
    (alarm,) = ward.alarms.values()
    assert (alarm.patient, alarm.name, alarm.priority) == ("a", "vt", "high")
    assert store.occurrence(alarm.id).strip.samples.tolist() == list(range(201))


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("CREATE TABLE mine (a)", "another program's"),
        ("PRAGMA user_version = 99", "upgrade"),
        (None, "not a database"),
    ],
)
def test_a_file_that_is_not_our_store_is_left_as_it_was(open_ward, tmp_path, script, cause):
    path = tmp_path / "ward.db"
    if script:
        with closing(sqlite3.connect(path)) as database:
            database.executescript(script)
    else:
        path.write_text("notes " * 99)
    before = path.read_bytes()
    with pytest.raises(BeatlineError, match=cause):
        open_ward()
    assert path.read_bytes() == before


def test_two_gateways_cannot_share_a_store(open_ward, tmp_path):
    open_ward()
    with pytest.raises(BeatlineError, match="another gateway"), ExitStack() as stack:
        connect(tmp_path / "ward.db", 1, stack)


def test_a_heart_rate_is_not_shown_once_it_is_stale(patient, monkeypatch):
    shown = Bed("a")
    shown.add(patient.signal)
    for event in analyze(patient.signal, 200).events():
        shown.note(event)
    assert 60 < shown.heart_rate < 90
    shown.add(np.zeros(1200))
    assert shown.heart_rate is None
    shown.samples -= 1200
    later = time.monotonic() + 4
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert shown.heart_rate is None
