import signal
import sys
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
import serial

from beatline_sim import commands, replay
from beatline_sim.faults import Faults
from in_process import in_process
from support import (
    PATIENCE,
    as_lines,
    assert_refused,
    beat_times,
    beatline,
    beats_in,
    replaying,
    true_times,
    unmatched,
)


def received(name):
    data = b""
    with serial.serial_for_url(name, timeout=PATIENCE) as port, suppress(OSError):
        while byte := port.read(1):
            data += byte
    return data


def lines_from(record, *arguments):
    with replaying(record, *arguments) as (device, port):
        lines = received(port).decode().split()
        assert device.wait(PATIENCE) == 0
    return lines


@pytest.mark.slow
@pytest.mark.parametrize("port", [[], ["--tcp", 0]])
def test_every_sample_arrives(record, patient, port):
    assert lines_from(record, *port) == as_lines(patient.signal).split()


@pytest.mark.slow
@pytest.mark.parametrize("port", [["--link", "port"], ["--tcp", 0]])
def test_run_reads_the_port(record, patient, tmp_path, monkeypatch, port):
    monkeypatch.chdir(tmp_path)
    with replaying(record, *port) as (device, name):
        result = beatline("run", name, "--reconnect", 0)
        assert (result.returncode, device.wait(PATIENCE)) == (0, 0)
    assert unmatched(beat_times(result.stdout), true_times(patient)) == ([], [])
    assert not (tmp_path / "port").is_symlink()


def test_lead_off_noise_and_duration(record, patient):
    lines = np.array(lines_from(record, "--lead-off", "1:2", "--noise", 0.1, "--duration", 20))
    assert np.flatnonzero(lines == "!").tolist() == list(range(200, 600))
    noise = lines[600:].astype(float) - patient.signal[600:4000] * 1000
    assert noise.std() == pytest.approx(100, rel=0.05)


def test_dropped_bytes(record, patient):
    with replaying(record, "--drop-bytes", 0.1) as (_, port):
        share = len(received(port)) / len(as_lines(patient.signal).replace("\n", "\r\n"))
    assert share == pytest.approx(0.9, abs=0.01)


def test_unplugging_loses_that_span(record, patient, tmp_path):
    sent = as_lines(patient.signal).split()
    with replaying(record, "--unplug", "5:10", "--link", tmp_path / "port") as (device, port):
        assert received(port).decode().split() == sent[:1000]
        assert device.stdout.readline().strip() == port
        assert received(port).decode().split() == sent[3000:]


def test_ctrl_c_removes_the_link(record, tmp_path):
    with replaying(record, "--link", tmp_path / "port") as (device, _):
        assert (tmp_path / "port").is_char_device()
        device.send_signal(signal.SIGINT)
        assert device.wait(PATIENCE) == 0
    assert not (tmp_path / "port").is_symlink()


def test_a_link_never_replaces_a_file(record, tmp_path):
    path = tmp_path / "notes"
    path.write_text("kept")
    assert_refused(beatline("replay", record, "--link", path), "cannot put a link")
    assert path.read_text() == "kept"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--speed", 0], "above 0"),
        (["--drop-bytes", 2], "between 0 and 1"),
        (["--unplug", "5"], "START:SECONDS"),
        (["--lead-off", "1e308:1e308"], "START:SECONDS"),
        (["--protocol", "morse"], "not one of ascii, bitalino"),
    ],
)
def test_mistakes(record, arguments, cause):
    assert_refused(in_process("replay", record, *arguments), cause)


@pytest.mark.parametrize("speed", [1, 4])
def test_oversleeping_does_not_add_up(monkeypatch, speed):
    clock = SimpleNamespace(now=0.0)
    arrivals = []

    def oversleep(seconds):
        clock.now += seconds + 0.003

    def send(data):
        arrivals.extend([clock.now] * data.count(b"\n"))
        return True

    monkeypatch.setattr(replay, "time", SimpleNamespace(monotonic=lambda: clock.now))
    port = SimpleNamespace(wait_for_reader=lambda: None, unplug=lambda: None, send=send)
    stop = SimpleNamespace(wait=oversleep, is_set=lambda: False)
    replay.Player(port, stop, speed, Faults()).play([np.zeros(6000)] * 2)
    lateness = np.array(arrivals) - np.arange(12_000) / (200 * speed)
    assert -1e-9 <= lateness.min() <= lateness.max() < 0.006


@pytest.mark.slow
def test_the_demo_plays_a_real_record_through_a_port():
    result = beatline("demo", "--speed", 200, "--duration", 60)
    assert "MIT-BIH record 208 through /dev/" in result.stderr
    labels = [beat["label"] for beat in beats_in(result.stdout)]
    assert labels.count("N") > 50
    assert labels.count("V") > 5


def test_without_the_extra_the_demo_says_that_it_is_synthetic(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "sleepecg", None)
    commands.demo(speed=200, duration=20)
    output, notes = capsys.readouterr()
    assert "a synthetic patient" in notes
    assert "".join(beat["label"] for beat in beats_in(output)).startswith("NNNNNNVNNNN")
