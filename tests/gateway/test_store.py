"""The store's limits and versions, and the alarms that it keeps."""

import json
import resource
import shutil
import sqlite3
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from beatline import Beat, BeatlineError, Episode, Peak, Quality, analyze
from beatline.engine.plan import make_plan
from beatline.gateway.bed import Bed
from beatline.gateway.inbox import Inbox
from beatline.gateway.scheduler import Scheduler
from beatline.gateway.service import TURN
from beatline.gateway.storage import journal as journals
from beatline.gateway.storage import retention
from beatline.gateway.storage.journal import Journal
from beatline.gateway.storage.records import Receipt
from beatline.gateway.storage.schema import connect
from beatline.gateway.ward import Ward
from beatline_sim.patient import synthesize
from gateway_parts import bed, told, until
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
    tell(ward, vt("start", time=5))
    assert not ward.acknowledge(first.id, "test")

    ward = open_ward()
    assert ward.acknowledge(ward.alarms["a", "no_signal"].id, "test")  # for the downtime
    (alarm,) = ward.alarms.values()
    assert (alarm.priority, alarm.count, alarm.active) == ("high", 2, False)
    assert (alarm.interrupted, alarm.first_started) == (True, first.started)
    assert ward.acknowledge(alarm.id, "test")
    assert not ward.alarms
    tell(ward, Quality(0, 1, "lead_off"))
    assert ward.acknowledge(ward.alarms["a", "lead_off"].id, "test")
    assert ward.alarms["a", "lead_off"].active
    tell(ward, Quality(2, 3, "good"))
    assert not ward.alarms
    assert not open_ward().alarms


def test_long_noise_is_an_alarm_that_leaves_an_arrest_open(open_ward):
    ward = open_ward()
    tell(ward, vt("start", "high"), Quality(0, 1, "noisy"), Quality(2, 3, "unreadable"))
    assert {a.name: a.priority for a in ward.alarms.values() if a.active} == {
        "vt": "high",
        "unreadable": "medium",
    }
    tell(ward, Quality(4, 5, "good"), vt("interrupted", "high"))
    assert [(a.active, a.interrupted) for a in ward.alarms.values()] == [
        (False, True),
        (False, False),
    ]


def test_a_pause_does_not_silence_a_grave_alarm_that_starts_in_it(open_ward):
    ward = open_ward()
    tell(ward, vt("start", "high"))
    ward.pause(ward.beds["a"], 60, "test")
    tell(ward, Episode(0, 1, "af", "start", "low"), Episode(0, 1, "vf", "start", "high"))
    paused = {alarm.name: ward.is_paused(alarm) for alarm in ward.alarms.values()}
    assert paused == {"vt": True, "af": True, "vf": False}


def test_an_alarm_that_gets_worse_is_one_alarm_and_sounds_again(open_ward):
    ward = open_ward()
    tell(ward, vt("start"))
    first = ward.alarms["a", "vt"]
    ward.acknowledge(first.id, "test")
    tell(ward, vt("end", time=5), vt("start", "high", time=5))
    alarm = ward.alarms["a", "vt"]
    assert (alarm.count, alarm.priority, alarm.acknowledged) == (1, "high", False)
    assert alarm.first_started == first.started


def test_the_trend_has_each_minutes_rates_and_pvcs(open_ward):
    ward = open_ward()
    ward.beds["a"].clock.note(0, 0)
    rates = {10: 60, 20: 90, 30: None, 40: 60, 70: 50, 12 * 3600 + 70: 80, 12 * 3600 + 130: 70}
    beats = [
        Beat(at, at, "V" if at in (20, 30) else "N", 1, rate, 0.1) for at, rate in rates.items()
    ]
    tell(ward, Quality(0, 0, "good"), *beats)
    assert ward.journal.store.trend(0, 0) == [(0, 0, 60, 70, 90, 2), (0, 721, 80, 80, 80, 0)]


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
            ward.journal.outbox.settle(Receipt(number, "mqtt", "no" if number == 9 else None))
    tell(ward, commits=12)
    assert [ward.count(table) for table in ("events", "occurrences", "outbox")] == [3, 1, 2]
    ward.acknowledge(ward.alarms["a", "vt"].id, "test")
    tell(ward, commits=12)
    assert ward.count("occurrences") == 0


def test_the_size_limit_costs_beats_before_strips(open_ward, tmp_path):
    ward = open_ward(megabytes=1)
    tell(ward, vt("start"), vt("end"))
    ward.acknowledge(ward.alarms["a", "vt"].id, "test")
    for _ in range(300):
        tell(ward, *[Peak(0, 1)] * 100)
    assert ward.notes == ["warning: the store is at store.max_mb, so events go before keep_days"]
    assert ward.count("occurrences") == 1
    assert ward.journal.retention.removed_early["events"] == 30_002 - ward.count("events")
    assert 1000 < ward.count("events") < 10_000
    assert (tmp_path / "ward.db").stat().st_size <= 1 << 20


def test_strips_make_room_though_events_never_stop_coming(open_ward):
    ward = open_ward(megabytes=1)
    for _ in range(300):
        start = Episode(0, ward.beds["a"].stream_time, "vt", "start", "low")  # with a full strip
        tell(ward, start, vt("end"), *[Peak(0, 1)] * 10)
        assert ward.journal.problem is None
    assert ward.journal.retention.removed_early["episodes"] > 0


def test_a_full_store_holds_events_and_then_drops_all_but_alarms(open_ward, monkeypatch):
    monkeypatch.setattr(journals, "MOST_HELD", 3000)
    ward = open_ward([Output()], megabytes=1)
    for _ in range(120):
        tell(ward, *[Peak(0, 1)] * 100)
    tell(ward, vt("start"))
    journal, after, taken = ward.journal, 0, []
    assert "full" in journal.problem
    assert ("a", "vt") in ward.alarms
    assert (dropped := journal.dropped) > 0
    while events := journal.outbox.events("mqtt", after, 500):
        after, taken = events[-1].number, taken + [json.loads(event.body) for event in events]
        for event in events:
            journal.outbox.settle(Receipt(event.number, "mqtt"))
        tell(ward, commits=30)
    assert len(taken) + dropped == 12_001
    assert taken[-1]["name"] == "vt"
    assert journal.problem is None
    assert [note[:16] for note in ward.notes if "max_mb" not in note] == [
        "error: the store",
        "error: too many ",
        "the store takes ",
    ]


def test_a_failing_store_keeps_its_history_and_holds_up_no_event(open_ward, monkeypatch):
    monkeypatch.setattr(journals, "MOST_HELD", 300)
    ward = open_ward([Output()])
    journal, taken = ward.journal, []

    def deliver(*events):
        tell(ward, *events, commits=3)
        for event in journal.outbox.events("mqtt", 0, 999):
            taken.append(event.number)
            journal.outbox.settle(
                Receipt(event.number, "mqtt", "no" if event.number == 60 else None)
            )

    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    deliver(*[Peak(0, 1)] * 50)
    with monkeypatch.context() as full:
        full.setattr(journal.store, "write", fail)
        deliver(vt("start"), vt("end", time=1))
        for _ in range(40):
            deliver(*[Peak(0, 1)] * 25)
        assert taken == list(range(1, 1053))
        assert ward.count("events") == 50
        (held,) = journal.occurrences("a", 0, 9)
        assert (held.ended - held.started, len(journal.occurrence(held.id).strip)) == (1, 4)
    for _ in range(4):  # its batches grow again
        deliver()
    assert (journal.problem, len(taken), ward.count("occurrences")) == (None, 1052, 1)
    assert 700 < journal.dropped == 1052 - ward.count("events")
    assert journal.store.backlog() == [("mqtt", 0, 1)]
    ((_, action),) = journal.store.actions(None, 9, 9)
    assert (action.action, json.loads(action.details)["events"]) == ("drop", journal.dropped)


@pytest.mark.slow
def test_a_disk_that_fills_is_reported_and_nothing_is_lost(gateway, broker, script_file):
    received = broker.events()
    running = gateway(f'mqtt.url = "{broker.url}"\n{bed("a", script_file, speed=10)}')
    until(lambda: received)
    unlimited = resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, (4096, unlimited[1]))
    until(lambda: running.metric("held") > 20)
    history = running.stored()
    until(lambda: "af start" in told(received))
    assert running.stored() == history
    assert "af start" not in told(history)
    assert "af" in [episode["name"] for episode in running.get("api/episodes?patient=a")]
    assert "beatline_store_up 0" in running.ask("metrics")[1]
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
    alarm = ward.alarms["a", "vt"]
    assert (alarm.priority, alarm.first_started) == ("high", alarm.started)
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


def test_a_steady_patient_is_saved_in_time_and_a_silent_one_noticed(open_ward, monkeypatch):
    ward, inbox, now = open_ward(), Inbox(200, "mV"), time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: now)
    scheduler, saves = Scheduler(ward, make_plan(), print), {}
    scheduler.channels["a"].opened.append(inbox)
    start, signal = now, np.resize(synthesize(70, pattern="N").signal, (1750, 8))
    for block in [*signal, *[None] * 90]:
        if block is not None:
            inbox.put(block)
        now += TURN
        scheduler.turn()
        if saved := ward.journal.checkpoints.get(0):
            saves.setdefault(saved.state, now)
        if now - start > 10:
            assert ward.beds["a"].signal == "good" or now - start > 70 + 3
    assert ward.beds["a"].signal == "no_signal"
    assert 14 < max(np.diff([start, *saves.values(), start + 70])) <= 30


def test_a_heart_rate_is_not_shown_once_it_is_stale(patient, monkeypatch):
    shown = Bed("a")
    shown.ring.add_taken(patient.signal)
    for event in analyze(patient.signal, 200).events():
        shown.note(event)
    assert 60 < shown.heart_rate < 90
    shown.ring.add_taken(np.zeros(1200))
    assert shown.heart_rate is None
    shown.ring.record["taken"] -= 1200
    later = time.monotonic() + 4
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert shown.heart_rate is None
