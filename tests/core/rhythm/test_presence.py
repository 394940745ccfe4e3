"""No patient is no arrest, and a patient who was there is not forgotten."""

import json

import numpy as np
import pytest

from beatline import BeatlineError, Detector, Limits, analyze
from beatline_sim.scenario import Scene, perform
from support import as_lines, beatline, read, spans

TIME = np.arange(60 * 200) / 200
RANDOM = np.random.default_rng(0)
HISS = RANDOM.normal(size=len(TIME))
SINUS = perform([Scene("sinus", 20)]).signal
FLAT = perform([Scene("asystole", 20)]).signal
FLICKER = RANDOM.random(len(TIME)) < 0.3


@pytest.mark.parametrize(
    ("signal", "fs", "units"),
    [
        pytest.param(0.05 * HISS, 200, "mV", id="white noise"),
        pytest.param(HISS, 200, "mV", id="loud noise"),
        pytest.param(5 * np.exp(-TIME / 5) + 0.01 * HISS, 200, "mV", id="settling"),
        pytest.param(1023.0 - FLICKER, 200, "counts", id="railed"),
        pytest.param(1023.0 - (HISS > 2), 250, "counts", id="railed and resampled"),
        pytest.param(np.sin(2 * np.pi * 50 * TIME + 0.3) + 0.01 * HISS, 200, "mV", id="hum"),
    ],
)
def test_a_stream_without_an_ecg_is_no_signal(signal, fs, units):
    result = analyze(signal, fs, units)
    assert (result.quality.state[-1], len(result.episodes)) == ("no_signal", 0)
    assert "good" not in result.quality.state
    assert result.quality.reported[-1] < 6


def test_an_ecg_that_starts_late_is_watched_from_then_on():
    result = analyze(np.concatenate([FLAT, SINUS, FLAT]), 200)
    assert result.quality.state.tolist() == ["no_signal", "good"]
    assert result.quality.time == pytest.approx([0, 20.5], abs=1)
    (asystole,) = spans(result, "asystole")
    assert asystole.reported == pytest.approx(44, abs=1)


def test_a_very_slow_ecg_is_one():
    result = analyze(perform([Scene("sinus", 30, 25)]).signal, 200)
    assert (result.quality.state.tolist(), "brady" in result.episodes.name) == (["good"], True)


def test_a_setting_takes_the_patient_for_granted():
    result = analyze(FLAT, 200, limits=Limits(asystole_from_start=True))
    (asystole,) = spans(result, "asystole")
    assert (result.quality.state.tolist(), asystole.reported < 8) == (["good"], True)


@pytest.mark.slow
@pytest.mark.parametrize(("value", "alarms"), [("true", 2), ("1", 2), ("false", 0)])
def test_the_setting_on_the_command_line(value, alarms):
    limit = f"asystole_from_start={value}"
    output = beatline("run", "-", "--units", "uV", "--limit", limit, input=as_lines(FLAT)).stdout
    assert [json.loads(line).get("name") for line in output.splitlines()].count(
        "asystole"
    ) == alarms


@pytest.mark.parametrize("value", [2, "yes", None, np.nan])
def test_the_setting_is_true_or_false(value):
    with pytest.raises(BeatlineError, match="asystole_from_start must be true or false"):
        Limits(asystole_from_start=value)


@pytest.mark.parametrize(
    ("before", "limits", "is_told"),
    [(SINUS, None, True), (FLAT, None, False), ([], Limits(asystole_from_start=True), True)],
)
def test_a_restored_detector_knows_whether_there_is_a_patient(before, limits, is_told):
    detector = Detector(200, limits=limits)
    detector.push(np.concatenate([before, np.full(60 * 200, np.nan)]))
    events = Detector.restore(detector.save()).push(FLAT)
    assert any(event.type == "episode" and event.name == "asystole" for event in events) == is_told


def test_a_rail_that_flickers_is_a_lead_that_is_off():
    result = analyze(np.concatenate([SINUS, 5 - 0.005 * FLICKER]), 200)
    assert (result.quality.state[-1], len(result.episodes)) == ("lead_off", 0)


@pytest.mark.parametrize(("seconds", "alarms", "state"), [(10, 1, "good"), (60, 0, "no_signal")])
def test_only_a_long_noise_ends_the_watch(seconds, alarms, state):
    result = analyze(np.concatenate([SINUS, HISS[: seconds * 200], FLAT]), 200)
    assert (len(spans(result, "asystole")), result.quality.state[-1]) == (alarms, state)


def test_noise_after_an_arrest_does_not():
    arrest = perform([Scene("sinus", 20), Scene("vf", 20, 300)]).signal
    result = analyze(np.concatenate([arrest, HISS, FLAT]), 200)
    assert spans(result, "asystole")[-1].reported == pytest.approx(104, abs=2)


@pytest.mark.parametrize("name", ["em", "ma", "bw"])
@pytest.mark.parametrize("lead", ["0", "1"])
def test_bare_electrodes(data, name, lead):
    result = analyze(read(data / "nstdb" / name, lead=lead)[1], 360)
    assert (result.quality.state[-1], len(result.episodes)) == ("no_signal", 0)


@pytest.mark.parametrize(
    ("name", "first"), [("bitalino_late_start.txt", 11), ("movesense_exercise.csv", 180)]
)
def test_devices_that_were_put_on_late(data, name, first):
    source, samples = read(data / "devices" / name)
    result = analyze(samples[: round(220 * source.fs)], source.fs, source.units)
    quality = result.quality
    assert (quality.state[0], len(result.episodes)) == ("no_signal", 0)
    assert quality.time[quality.state == "good"] == pytest.approx([first], abs=2)


@pytest.mark.parametrize("height", [30, 300, 3000])
def test_a_knock_long_before_hides_no_beat(height):
    unworn = np.random.default_rng(0).normal(0, 0.003, 60 * 200)
    unworn[300:320] += height * np.hanning(20)
    beats = analyze(np.concatenate([unworn, SINUS]), 200).beats
    assert np.sum(beats.time > 60) == len(analyze(SINUS, 200).beats)


@pytest.mark.parametrize("hertz", [3.0, 4.5, 6.0])
def test_a_ripple_under_a_larger_hum_is_no_arrest_before_any_ecg(hertz):
    time = np.arange(30 * 500) / 500
    ripple, hum = 0.1 * np.sin(2 * np.pi * hertz * time), np.sin(2 * np.pi * 50 * time)
    assert not len(analyze(ripple + hum, 500).episodes)
    assert {"vf", "vt"} & set(analyze(10 * ripple + hum / 3, 500).episodes.name)
