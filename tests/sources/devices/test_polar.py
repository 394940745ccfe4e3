"""A simulated strap behind bleak. No real one was tried."""

import sys

import bleak
import numpy as np
import pytest

import beatline
import gateway_parts
import strap
from beatline import BeatlineError
from beatline.gateway.config_file import read_config
from beatline.sources.devices import bluetooth
from beatline.sources.devices.protocols import polar
from gateway_parts import bed, until
from strap import MICROVOLTS, PACKET, PATIENT, START, STOP, Strap, packet
from support import read, true_times, unmatched

EVERY = PACKET / strap.RATE


@pytest.fixture
def near(monkeypatch):
    def install(*straps):
        strap.install(monkeypatch.setattr, *straps)
        return straps[0] if straps else None

    return install


def without(lost, end):
    numbers = np.arange(end * PACKET) // PACKET
    return np.where(np.isin(numbers, lost), np.nan, MICROVOLTS[: end * PACKET])


def test_lost_packets_and_a_lost_connection_are_gaps_of_their_length(near):
    lost, notes = [5, 20, 21, *range(40, 52)], []
    device = near(Strap(lost=lost, breaks=[40], end=70, failures=1))
    source, samples = read("polar://", notes, reconnect=1)
    assert (source.fs, source.units, device.heard) == (130, "uV", [START, START])
    assert np.array_equal(samples[: 70 * PACKET], without(lost, 70), equal_nan=True)
    assert np.isnan(samples[70 * PACKET :]).all()
    assert sum("has gone" in note for note in notes) == 2


def test_watching_gives_the_beats_and_stops_the_strap(near):
    device = near(Strap(lost=[30], pause=0.02))
    beats = [e.time for e in beatline.watch("polar://", duration=40) if e.type == "beat"]
    for stretch in (2, 16), (19, 38):
        assert unmatched(beats, true_times(PATIENT), *stretch) == ([], [])
    assert (device.heard, device.is_connected) == ([START, STOP], False)


@pytest.mark.slow
def test_while_it_is_away_time_goes_on_and_there_is_no_signal(near):
    near(Strap(end=20))
    events = beatline.watch("polar://")
    told = next(e for e in events if e.type == "quality" and e.state == "no_signal")
    events.close()
    assert told.time == pytest.approx(20 * PACKET / 130, abs=0.7)


@pytest.mark.parametrize("name", ["a0:9e:1a:00:00:02", "C0FFEE00"])
def test_among_several_straps_one_must_be_named(near, name):
    wanted = Strap("A0:9E:1A:00:00:02", "Polar H10 C0FFEE00", end=5)
    other = near(Strap(), wanted, Strap("00:00:00:00:00:03", "Headphones"))
    with pytest.raises(BeatlineError, match=r"2 straps are near.*polar://A0:9E:1A:00:00:02"):
        read("polar://")
    assert np.array_equal(read(f"polar://{name}", reconnect=0)[1], MICROVOLTS[: 5 * PACKET])
    assert other.heard == []


def test_it_never_reconnects_to_another_strap(near):
    other = Strap("A0:9E:1A:00:00:02", "Polar H10 C0FFEE00", end=0)
    near(Strap(end=5), other)
    events = beatline.watch("polar://", reconnect=1)
    next(events)
    other.end = 50
    list(events)
    assert other.heard == []


@pytest.mark.parametrize(
    ("straps", "cause"),
    [
        ([], "no Polar H10 was found: moisten"),
        ([Strap(status=5)], "refuses to send its ECG, with status 5"),
        ([Strap(failures=9)], r"cannot be used \(TimeoutError\)"),
        ([Strap(pause=60)], "it sends no ECG"),
    ],
)
def test_a_strap_that_cannot_be_used_gets_its_cause(near, monkeypatch, straps, cause):
    monkeypatch.setattr(bluetooth, "_SILENCE", 0.2)
    near(*straps)
    with pytest.raises(BeatlineError, match=cause):
        read("polar://")
    assert not any(each.is_connected for each in straps)


def test_no_bluetooth_and_no_bleak_get_their_remedies(monkeypatch):
    def fail():
        raise FileNotFoundError(2, "No such file or directory")

    monkeypatch.setattr(bleak, "get_platform_scanner_backend_type", fail)
    with pytest.raises(BeatlineError, match="Bluetooth cannot be used"):
        read("polar://")
    monkeypatch.setitem(sys.modules, "bleak", None)
    with pytest.raises(BeatlineError, match=r"pip install 'beatline\[polar\]'"):
        read("polar://")


@pytest.mark.parametrize(
    ("shifts", "waited", "lost"),
    [
        ([0, 3600, 3600], 1, 0),  # its clock leaps
        ([0, 7.0, 7.0], 1, 0),
        ([0, -500, -500], 1, 0),
        ([0, 9e5, 0], 1, 0),  # one wild timestamp
        ([0, 0.02, 0], 1, 0),
        ([0, 0, 0], 9, 0),  # it was only held back
        ([0, 7.0, 7.0], 13.5, round(7 * strap.RATE)),
        ([0, -500, -500], 11, 10 * PACKET),  # a leap while packets were lost
    ],
)
def test_a_timestamp_that_jumps_makes_no_gap(shifts, waited, lost):
    reader, arrivals = polar.Reader(), np.cumsum([0, waited, 1]) * EVERY
    fed = [reader.feed(packet(n, shift=shifts[n]), arrivals[n]) for n in range(3)]
    assert [count for count, _ in fed] == [0, pytest.approx(lost, abs=1), 0]


def test_the_wire_format_and_what_is_not_an_ecg_packet():
    samples, reader = np.array([-(2**23), -1, 0, 2**23 - 1], float), polar.Reader()
    sent = packet(0, samples)
    assert polar.encode(samples, int.from_bytes(sent[1:9], "little")) == sent
    for other in (b"", sent[:10], sent[:-1], b"\2" + sent[1:], sent[:9] + b"\x80" + sent[10:]):
        assert len(reader.feed(other, 0)[1]) == 0
    assert reader.feed(sent, 0)[1].tolist() == samples.tolist()


@pytest.mark.slow
def test_a_gateway_watches_a_strap(gateway, monkeypatch):
    monkeypatch.setattr(gateway_parts, "COMMAND", [sys.executable, strap.__file__])
    ward = gateway(bed("runner", "polar://B5A4D921", fs=130))
    ward.wait_until_healthy()
    until(lambda: sum(event["type"] == "beat" for event in ward.stored()) > 80)


@pytest.mark.parametrize(
    ("second", "cause"), [("polar://", "each needs its address"), ("polar://AA:01", "has it too")]
)
def test_two_patients_cannot_get_one_strap(tmp_path, second, cause):
    (tmp_path / "ward.toml").write_text(bed("a", "polar://aa:01") + bed("b", second))
    with pytest.raises(BeatlineError, match=cause):
        read_config(tmp_path / "ward.toml")
