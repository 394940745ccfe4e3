"""`beatline bench`. Only what does not depend on the machine's speed is held to a value."""

import json

import pytest

from beatline_sim.benchmark import detectors, recordings, throughput
from beatline_sim.patient import synthesize
from in_process import in_process
from support import assert_refused, beatline, write_record


@pytest.mark.slow
def test_it_measures_a_record_beside_the_peers(tmp_path):
    record = write_record(tmp_path, "one", synthesize(330))  # scoring starts at 5:00
    tables = json.loads(beatline("bench", record, "--seconds", 3, "--json").stdout)
    speeds, delays, live = (table["rows"] for table in tables)
    by_name = {row["detector"]: row for row in speeds}
    assert by_name.keys() >= {"Beatline", "sleepecg", "NeuroKit2", "wfdb XQRS"}
    ours, theirs = by_name["Beatline"], by_name["sleepecg"]
    assert ours["times_sleepecg"] == pytest.approx(theirs["ns_per_sample"] / ours["ns_per_sample"])
    assert (ours["qrs_se"], ours["qrs_ppv"]) == (100, 100)
    assert (delays[0]["event"], delays[0]["hz"]) == ("peak", 200)
    assert 0 < delays[0]["median_ms"] <= 20 < delays[-1]["median_ms"]
    assert [row["detector"] for row in live[:2]] == ["beatline run", "beatline run --poll 2"]
    assert all(row["percent_of_core"] > 0 for row in live[2:])


def test_it_needs_no_peer_and_no_records(monkeypatch):
    monkeypatch.setattr(detectors, "find_spec", lambda name: name == "wfdb")
    monkeypatch.setitem(detectors.PEERS, "wfdb XQRS", lambda signal: 1 / 0)
    notes = []
    assert detectors.installed_peers(notes.append) == {}
    assert "pip install sleepecg" in notes[0]
    assert "division by zero" in notes[2]
    row = throughput.measure([recordings.synthetic()], detectors.DEFAULT).rows[0]
    assert (row["qrs_se"], "times_sleepecg" in row) == (100, False)


def test_a_record_that_is_not_there_is_named(tmp_path):
    assert_refused(in_process("bench", tmp_path / "nothing"), "nothing")
