"""Devices on pseudo-terminals, and the rate and the time line on a made-up clock."""

import errno
import json
import os
import pty
import socket
import termios
import threading
import time
import tty
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial import rfc2217
from serial.tools import list_ports

from beatline import LEAD_OFF, BeatlineError, watch
from beatline.cli.commands.ports import ports
from beatline.sources.devices import autodetect, protocols
from beatline.sources.live import Arrival, live_source
from beatline.sources.opening import open_source
from beatline.sources.request import Found, Request
from beatline.sources.source import Options
from beatline_sim.patient import synthesize
from support import PATIENCE, beat_times, beatline, replaying, started, true_times, unmatched

MICROVOLTS = synthesize(60).signal * 1000


@contextmanager
def device(name, baud=None, start=b"", answers=()):
    """It sends once it has heard `start`, and garbage unless the port is set to `baud`."""
    master, slave = pty.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    state, stop = SimpleNamespace(heard=b"", port=os.ttyname(slave)), threading.Event()

    def hear():
        with suppress(BlockingIOError):
            state.heard += (command := os.read(master, 99))
            os.write(master, dict(answers).get(command, b""))

    def serve():
        first = 0
        while not stop.wait(0.02):
            hear()
            data = protocols.load(name).encode(MICROVOLTS[first % 9000 :][:20], first)
            if baud and termios.tcgetattr(master)[4] != getattr(termios, f"B{baud}"):
                data = np.random.default_rng(first).bytes(200)
            with suppress(BlockingIOError):
                first += 20 * bool(start in state.heard and os.write(master, data))
        hear()

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield state
    finally:
        stop.set()
        thread.join()
        os.close(master)
        os.close(slave)


def first_samples(port, notes=None, **options):
    source = open_source(port, Options(**options), [].append if notes is None else notes.append)
    samples = next(filter(len, source.blocks))
    source.blocks.close()
    return samples


@pytest.mark.slow
@pytest.mark.parametrize("name", protocols.NAMES)
def test_a_replay_is_recognised_by_listening(record, patient, name):
    with replaying(record, "--protocol", name, "--speed", 30) as (_, port):
        result = beatline("run", port, "--fs", 200, "--reconnect", 0)
    assert f"speaks {name}" in result.stderr
    assert unmatched(beat_times(result.stdout), true_times(patient)) == ([], [])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "fs"), [("cyton", 200), ("chords", 200), ("bitalino", None)])
def test_a_replay_can_wait_for_its_start_command(record, patient, name, fs):
    with replaying(record, "--protocol", name, "--speed", 100, "--wait") as (_, port):
        result = beatline("run", port, "--protocol", name, *(["--fs", fs] if fs else []))
    assert unmatched(beat_times(result.stdout), true_times(patient)) == ([], [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "start", "stop"),
    [
        ("cyton", {"fs": 250}, b"vx1060100Xb", b"s"),
        ("cyton", {"fs": 250, "lead": "CH3"}, b"vx3060100Xb", b"s"),
        ("chords", {"fs": 250}, b"START\n", b"STOP\n"),
        ("bitalino", {"fs": 1000}, b"\xc3\x3d", b"\0"),
        ("bitalino", {"fs": 100, "lead": "A3"}, b"\x83\x11", b"\0"),
    ],
)
def test_a_named_device_is_started_and_stopped(name, options, start, stop):
    with device(name, start=start, answers={b"v": b"OpenBCI V3 8-16 channel\n$$$"}) as board:
        assert np.isfinite(first_samples(board.port, protocol=name, **options)).all()
    assert board.heard == start + stop


@pytest.mark.slow
@pytest.mark.parametrize(("name", "baud"), [("cyton", 115200), ("olimex", 57600), ("ascii", 9600)])
def test_the_baud_is_found_and_nothing_is_sent(name, baud):
    notes = []
    with device(name, baud) as board:
        first_samples(board.port, notes, fs=250)
    assert (notes[0], board.heard) == (f"{board.port} speaks {name} at {baud} baud", b"")


def test_a_wrong_baud_gets_its_remedy():
    with device("ascii", 9600) as board, pytest.raises(BeatlineError, match="baud: drop --baud"):
        first_samples(board.port, baud=115200)


@pytest.mark.slow
def test_a_device_that_stays_silent(monkeypatch):
    monkeypatch.setattr(autodetect, "_ANSWER", 0.1)
    with device("cyton", start=b"never") as board:
        with pytest.raises(BeatlineError, match="does not answer as a cyton"):
            first_samples(board.port, protocol="cyton")
        with started("run", board.port) as process:
            assert any("add --protocol cyton" in line for line in process.stderr)
            process.terminate()
            assert process.wait(PATIENCE) == 0


def test_a_busy_port_gets_its_remedy():
    with (
        device("ascii") as board,
        serial.Serial(board.port, exclusive=True),
        pytest.raises(BeatlineError, match="another program has it open"),
    ):
        first_samples(board.port)


def test_no_permission_gets_its_remedy(monkeypatch):
    def denied(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", denied)
    with device("ascii") as board, pytest.raises(BeatlineError, match="usermod -aG dialout"):
        first_samples(board.port)


def test_ports_are_listed(monkeypatch, capsys):
    uno = list_ports.comports.__globals__["SysFS"]("/dev/ttyACM7")
    uno.description, uno.vid, uno.pid = "Uno\x1b[2J", 0x2341, 0x43
    monkeypatch.setattr(list_ports, "comports", lambda: [uno])
    ports()
    assert capsys.readouterr().out.split() == ["/dev/ttyACM7", "2341:0043", r"Uno\x1b[2J"]


@pytest.mark.slow
def test_unplugging_is_no_signal_and_then_the_run_goes_on(record, tmp_path):
    arguments = "--speed", 2, "--unplug", "10:6", "--link", tmp_path / "port"
    with replaying(record, *arguments) as (_, port):
        result = beatline("run", port, "--fs", 200, "--duration", 26)
    events = [json.loads(line) for line in result.stdout.splitlines()]
    assert [e["state"] for e in events if e["type"] == "quality"] == ["good", "no_signal", "good"]
    assert all(event["type"] != "episode" for event in events)
    assert "is back" in result.stderr


def arriving(rate, seconds, start=0.0, every=0.02, value=1.0):
    times = start + np.arange(1, round(seconds / every) + 1) * every
    times += np.random.default_rng(0).uniform(0, 0.004, len(times))
    counts = np.diff((rate * (times - start)).astype(int), prepend=0)
    return [Arrival(at, np.full(count, value)) for at, count in zip(times, counts, strict=True)]


def silence(seconds, start, unplugged=False):
    return [Arrival(at, np.empty(0), unplugged) for at in np.arange(start, start + seconds, 0.1)]


def follow(arrivals, stated=None, **options):
    notes = []
    request = Request("it", Options(**options), notes.append)
    source = live_source(request, Found("ascii", "ECG", stated), (a for a in arrivals), True)
    return source.fs, np.concatenate(list(source.blocks)), " ".join(notes)


@pytest.mark.parametrize("rate", [125, 128, 192, 250, 256, 976.6])
@pytest.mark.parametrize("every", [0.02, 0.5])
def test_the_rate_is_measured_despite_a_backlog_and_no_sample_is_lost(rate, every):
    arrivals = [Arrival(0, np.ones(5000)), *arriving(rate, 20, every=every)]
    fs, samples, notes = follow(arrivals)
    assert fs == pytest.approx(rate, rel=0.003)
    assert len(samples) == sum(len(arrival.block) for arrival in arrivals)
    assert "warning" not in notes


def test_lead_off_marks_do_not_set_the_rate():
    fs, _, notes = follow(arriving(320, 5, value=LEAD_OFF) + arriving(192, 5, start=5))
    assert fs == pytest.approx(192, rel=0.003)
    assert "a lead is off" in notes


def test_a_declared_rate_that_is_wrong_is_warned_of():
    assert "try --fs 250" in follow(arriving(250, 9), fs=256)[2]
    assert "should send 128 Hz, and sends 125 Hz" in follow(arriving(125, 9), stated=128)[2]
    with pytest.raises(BeatlineError, match="samples a second as measured, and an ECG needs"):
        follow(arriving(48, 9))


@pytest.mark.parametrize("unplugged", [True, False])
def test_the_time_line_is_kept_across_a_break(unplugged):
    arrivals = arriving(250, 5) + silence(7, 5.05, unplugged) + arriving(250, 5, start=12.1)
    samples = follow(arrivals)[1]
    assert np.flatnonzero(np.isnan(samples))[[0, -1]] / 250 == pytest.approx([5, 12.1], abs=0.02)


def test_a_backlog_after_a_stall_is_no_gap():
    backlog = Arrival(8.01, np.ones(752))
    samples = follow([*arriving(250, 5), *silence(3, 5.05), backlog, *arriving(250, 2, 8.01)])[1]
    assert np.isfinite(samples).all()


@contextmanager
def telnet_port(is_sound=True):
    """A serial server that sends the patient as text and then closes, or one that only closes."""

    def serve():
        with suppress(OSError), server.accept()[0] as client:
            if is_sound:
                wire = SimpleNamespace(write=client.sendall)
                manager = rfc2217.PortManager(serial.serial_for_url("loop://"), wire)
                client.settimeout(1.5)
                with suppress(TimeoutError):  # the negotiation is over
                    while data := client.recv(999):
                        list(manager.filter(data))
                client.sendall(protocols.load("ascii").encode(MICROVOLTS, 0))
                has_ended.wait(PATIENCE)

    with socket.create_server(("127.0.0.1", 0)) as server:
        has_ended, thread = threading.Event(), threading.Thread(target=serve)
        thread.start()
        try:
            yield f"rfc2217://127.0.0.1:{server.getsockname()[1]}"
        finally:
            has_ended.set()
            thread.join()


@pytest.mark.slow
def test_a_port_over_telnet_is_read():
    with telnet_port() as url:
        result = beatline("run", url, "--fs", 200, "--duration", 50)
    assert unmatched(beat_times(result.stdout), true_times(synthesize(60)), 2, 49) == ([], [])


@pytest.mark.slow
def test_a_port_over_telnet_that_fails_gets_its_cause():
    with telnet_port(is_sound=False) as url:
        closing = beatline("run", url)
    for result in (closing, beatline("run", "rfc2217://127.0.0.1"), beatline("run", f"{url}?x")):
        assert (result.returncode, "cannot open the port rfc2217://" in result.stderr) == (1, True)


@pytest.mark.parametrize(("poll", "pause"), [(None, 0.04), (0.002, 0.002)])
def test_a_port_is_read_as_often_as_is_asked(monkeypatch, poll, pause):
    pauses = []
    clock = SimpleNamespace(sleep=lambda seconds: (pauses.append(seconds), time.sleep(seconds)))
    monkeypatch.setattr("beatline.sources.devices.port.time", clock)
    with device("ascii") as board:
        assert list(watch(board.port, fs=200, units="uV", duration=3, poll=poll))
    assert set(pauses) == {pause}


@pytest.mark.parametrize("poll", [0, 40, "2", float("nan")])
def test_a_poll_that_makes_no_sense_is_refused(poll):
    with pytest.raises(BeatlineError, match=r"poll must be 0\.001 to 0\.2 seconds"):
        watch("/dev/ttyUSB0", poll=poll)
