import csv
import json
import signal

import numpy as np
import pytest
import wfdb

from beatline import analyze
from support import (
    PATIENCE,
    as_lines,
    assert_refused,
    beat_times,
    beatline,
    beats_in,
    started,
    true_times,
    unmatched,
)


def test_a_record_gives_the_events_of_the_library(record, patient):
    result = beatline("run", f"{record}.hea", "--json")
    expected = [event.to_dict() for event in analyze(patient.signal, 200).events()]
    assert [json.loads(line) for line in result.stdout.splitlines()] == expected


def test_a_file_and_standard_input_agree(tmp_path, patient):
    path = tmp_path / "ecg.txt"
    path.write_text(as_lines(patient.signal))
    from_file = beatline("run", path, "--fs", 200)
    assert unmatched(beat_times(from_file.stdout), true_times(patient)) == ([], [])
    assert beatline("run", "-", input=path.read_text()).stdout == from_file.stdout


@pytest.mark.slow
def test_lead_and_duration(record, patient):
    assert json.loads(beatline("run", record, "--lead", 1).stdout)["state"] == "lead_off"
    times = beat_times(beatline("run", record, "--lead", "ii", "--duration", 10).stdout)
    assert unmatched(times, true_times(patient), end=9.8) == ([], [])
    assert max(times) < 10


def test_annotations_are_written_and_never_overwritten(record, tmp_path):
    path = tmp_path / "out.qrs"
    beats = beats_in(beatline("run", record, "--annotations", path).stdout)
    assert_refused(beatline("run", record, "--annotations", path), "already exists")
    stored = wfdb.rdann(str(tmp_path / "out"), "qrs")
    assert stored.symbol == [beat["label"] for beat in beats]
    assert stored.sample.tolist() == [round(beat["time"] * stored.fs) for beat in beats]


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_ends_cleanly_and_keeps_the_beats(tmp_path, patient, stop):
    with started("run", "-", "--annotations", tmp_path / "out.qrs") as process:
        process.stdin.write(as_lines(patient.signal))
        process.stdin.flush()
        output = ""
        while max(beat_times(output), default=0) < 27:  # events come while the input is open
            output += process.stdout.readline() or pytest.fail(process.stderr.read())
        process.send_signal(stop)
        assert process.wait(PATIENCE) == 0
        assert "Traceback" not in process.stderr.read()
    assert len(wfdb.rdann(str(tmp_path / "out"), "qrs").sample) == len(patient.beats)


def test_beats_are_written_as_csv(record, tmp_path):
    beats = beats_in(beatline("run", record, "--csv", tmp_path / "beats.csv").stdout)
    with (tmp_path / "beats.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["label"] for row in rows] == [beat["label"] for beat in beats]
    assert rows[0]["rr"] == ""
    for name in ("time", "rr", "heart_rate", "qrs_width"):
        assert [float(r[name]) for r in rows[1:]] == [round(b[name], 4) for b in beats[1:]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("units", "scale", "step"), [("counts", 1000, 1), ("counts", 1, 1e-3), ("mV", 1, 1e-3)]
)
def test_a_recording_is_whole_after_a_kill(tmp_path, patient, units, scale, step):
    samples = np.rint(patient.signal * scale / step) * step
    samples[:40] = samples[1000:1010] = np.nan
    with started("run", "-", "--fs", 200, "--units", units, "--record", tmp_path / "r") as process:
        process.stdin.write("".join(f"{value:.3f}\n" for value in samples))
        process.stdin.flush()
        assert any('"no_signal"' in line and "29.995" in line for line in process.stdout)
        process.kill()
    digital = wfdb.rdrecord(str(tmp_path / "r"), physical=False)
    assert digital.checksum[0] % 2**16 == digital.calc_checksum()[0] % 2**16 != 0
    assert digital.init_value == digital.d_signal[0].tolist()
    stored = wfdb.rdrecord(str(tmp_path / "r"))
    assert (stored.fs, stored.units) == (200, [units])
    assert stored.p_signal[:, 0] == pytest.approx(samples, abs=1e-9, nan_ok=True)


@pytest.mark.slow
def test_a_recording_gives_the_events_of_its_run(record, tmp_path):
    first = beatline("run", record, "--record", tmp_path / "copy")
    assert beatline("run", tmp_path / "copy").stdout == first.stdout != ""


def test_a_closed_pipe_ends_cleanly(record):
    with started("run", record) as process:
        process.stdout.close()
        assert process.wait(PATIENCE) == 0
        assert "rror" not in process.stderr.read()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nothing"], "nothing does not exist"),
        (["records"], "is a folder"),
        (["numbers.txt"], "add --fs"),
        (["words.txt", "--fs", 200], r"line 1 is '\x1b[2Jhello', not a number"),
        (["records/one", "--fs", 20], "100 to 2000 Hz"),
        (["records/one", "--lead", "V9"], "it has 0 (II), 1 (V1)"),
        (["records/one", "--units", "volts"], "units must be one of"),
        (["records/one", "--duration", "nan"], "not a finite number"),
        (["records/one", "--annotations", "no/out.qrs"], "cannot write"),
        (["records/one", "--limit", "slow=40"], "--limit knows brady, tachy"),
        (["records/one", "--limit", "brady"], "takes NAME=NUMBER"),
        (["records/one", "--limit", "asystole=nan"], "must be 2 to 10 seconds"),
        (["records/one", "--record", "records/one"], "one.hea already exists"),
        (["records/one", "--record", "a b"], "named by letters, digits"),
        (["records/one", "--csv", "words.txt"], "already exists"),
        (["records/one", "--csv", "a.hea", "--record", "a"], "need different files"),
        (["records/one", "--decimal", "dot"], "not point or comma"),
        (["/dev/null"], "cannot open the port"),
        (["/dev/ttyUSB99"], "does not exist"),
        (["unknown://port"], "cannot open the port"),
        (["-"], "holds no samples"),
    ],
)
def test_mistakes(record, tmp_path, arguments, cause):
    (tmp_path / "numbers.txt").write_text("1\n3\n2\n")
    (tmp_path / "words.txt").write_text("\x1b[2Jhello\n")
    assert_refused(beatline("run", *arguments, cwd=tmp_path), cause)


def test_a_record_that_is_cut_short(record):
    signal_file = record.with_suffix(".dat")
    signal_file.write_bytes(signal_file.read_bytes()[:1001])
    assert_refused(beatline("run", record), "damaged or cut short")
