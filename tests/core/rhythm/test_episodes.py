"""Each rhythm of the synthetic patient gives its own episode, on time, and no other."""

import json

import numpy as np
import pytest

from beatline import BeatlineError, Detector, Limits, analyze
from beatline_sim.patient import draw, synthesize, waves
from beatline_sim.scenario import Scene, perform
from support import beatline, spans

SINUS = Scene("sinus", 20)


def play(*script, **limits):
    return analyze(perform(script).signal, 200, limits=Limits(**limits))


def repeat(pattern, **limits):
    return analyze(synthesize(60, pattern=pattern).signal, 200, limits=Limits(**limits))


def names(result):
    return set(result.episodes.name)


@pytest.mark.parametrize(("fs", "units", "gain"), [(200, "mV", 1), (360, "counts", -200)])
@pytest.mark.parametrize("before", [[], [SINUS]])
@pytest.mark.parametrize(("rate", "delay"), [(240, 6), (260, 5), (300, 5), (420, 5)])
def test_vf_is_told_with_or_without_a_normal_rhythm_first(fs, units, gain, before, rate, delay):
    onset = 20 * len(before)
    signal = perform([*before, Scene("vf", 20, rate), SINUS], fs).signal
    result = analyze(gain * signal, fs, units)
    (vf,) = spans(result, "vf")
    assert (vf.start, vf.end) == pytest.approx((onset, onset + 20), abs=2)
    assert vf.reported - onset <= delay
    first = min(span.reported for span in [vf, *spans(result, "vt")])  # 240 a minute may be either
    assert 0 < first - onset <= 5
    assert vf.priority == "high"
    for columns in (result.peaks, result.beats, result.episodes):
        assert not np.any((columns.reported > vf.reported) & (columns.reported < vf.end))


@pytest.mark.parametrize("before", [[], [SINUS]])
def test_a_vt_gets_the_high_priority_once_it_is_sustained(before):
    onset = 20 * len(before)
    first, sustained = spans(play(*before, Scene("vt", 40, 150), SINUS), "vt")
    assert (first.priority, sustained.priority) == ("medium", "high")
    assert first.reported - onset <= 5
    assert first.end == sustained.start == pytest.approx(first.start + 5, abs=0.5)
    assert sustained.end == pytest.approx(onset + 40, abs=1)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("N", set()),
        ("NNNNNNV", set()),
        ("NV", {"bigeminy"}),
        ("NNV", {"trigeminy"}),
        ("NNNNNNNNVV", {"couplet"}),
        ("N" * 20 + "VVV", {"vt"}),
        ("N" * 30 + "S" * 10 + "N" * 60, {"svt"}),
        # Irregular, and yet no AF.
        ("NS", set()),
        ("NNNS", set()),
        ("NNVNNNNSNV", set()),
    ],
)
def test_patterns_of_ectopy(pattern, expected):
    assert names(repeat(pattern)) == expected


def test_a_pattern_outlasts_one_missing_pvc():
    (bigeminy,) = spans(repeat("NV" * 8 + "NN"), "bigeminy")
    assert bigeminy.end - bigeminy.start > 50


def test_a_slow_ventricular_rhythm_is_no_vt():
    script = SINUS, Scene("vt", 20, 80), SINUS
    assert "vt" not in names(play(*script))
    assert "vt" in names(play(*script, vt=70))


def test_a_pause_runs_from_beat_to_beat():
    result = play(SINUS, Scene("asystole", 1.5), SINUS)
    (pause,) = spans(result, "pause")
    assert names(result) == {"pause"}
    assert pause.end - pause.start == pytest.approx(np.nanmax(result.beats.rr), abs=0.01)


def test_asystole_is_told_while_it_lasts():
    result = play(SINUS, Scene("asystole", 60), SINUS)
    (asystole,) = spans(result, "asystole")
    assert names(result) == {"asystole"}
    assert 4 <= asystole.reported - asystole.start <= 5
    assert (asystole.end, asystole.priority) == (pytest.approx(80.5, abs=0.1), "high")
    assert result.quality.state.tolist() == ["good"]


def test_a_gap_at_the_limit_is_one_episode_of_its_full_length():
    for gap in np.arange(2.3, 2.5, 0.0025):
        result = play(SINUS, Scene("asystole", gap), SINUS)
        (span,) = spans(result, "pause") + spans(result, "asystole")
        assert span.end - span.start == pytest.approx(np.nanmax(result.beats.rr), abs=0.015)


def test_p_waves_alone_are_an_asystole():
    script = SINUS, Scene("asystole", 20)
    signal = perform(script).signal
    for time in np.arange(19.7, 40, 0.8):
        draw(signal, 200, time, waves("N", 0.8)[:1])
    (asystole,) = spans(analyze(signal, 200), "asystole")
    assert (asystole.reported < 26, asystole.end) == (True, pytest.approx(40, abs=0.1))


def test_asystole_needs_no_beat_before_it():
    (asystole,) = spans(play(Scene("vf", 15, 300), Scene("asystole", 30)), "asystole")
    assert asystole.reported - 15 <= 6


@pytest.mark.parametrize(("name", "rate"), [("brady", 33), ("tachy", 160)])
def test_a_rate_alarm_spans_its_rhythm(name, rate):
    (span,) = spans(play(SINUS, Scene("sinus", 30, rate), SINUS), name)
    assert (span.start, span.end) == pytest.approx((20, 50), abs=2)
    assert span.reported <= 26


@pytest.mark.parametrize(
    ("name", "rate", "limits", "priority"),
    [
        ("brady", 25, {}, "high"),
        ("brady", 33, {}, "medium"),
        ("brady", 40, {"brady": 60}, "high"),
        ("tachy", 165, {}, "medium"),
        ("tachy", 185, {}, "high"),
        ("tachy", 185, {"tachy": 160}, "medium"),
    ],
)
def test_an_extreme_rate_has_the_high_priority(name, rate, limits, priority):
    last = spans(play(SINUS, Scene("sinus", 40, rate), SINUS, **limits), name)[-1]
    assert last.priority == priority
    assert last.start < 30 < 55 < last.end


@pytest.mark.parametrize("level", [0, 5])
@pytest.mark.parametrize("name", ["vf", "vt"])
def test_a_lead_that_comes_off_is_told_before_it_interrupts_an_arrest(name, level):
    signal = perform([SINUS, Scene(name, 30, {"vf": 300, "vt": 160}[name])]).signal
    signal[35 * 200 :] = level
    events = [event for event in Detector(200).push(signal) if event.reported > 35]
    states = [e.state for e in events if e.type == "quality" or getattr(e, "name", "") == name]
    assert states[-2:] == ["lead_off", "interrupted"]


@pytest.mark.parametrize(("name", "rate"), [("brady", 39.8), ("tachy", 141)])
def test_a_rate_that_wavers_about_its_limit_gives_one_episode(name, rate):
    result = play(Scene("sinus", 120, rate))
    rates = 60 / result.beats.rr[1:]
    assert rates.min() < getattr(Limits(), name) < rates.max()
    assert len(spans(result, name)) == 1


def test_af_spans_its_rhythm():
    (af,) = spans(play(Scene("sinus", 30), Scene("af", 120, 95), Scene("sinus", 60)), "af")
    assert (af.start, af.end) == pytest.approx((30, 150), abs=15)


@pytest.mark.parametrize(
    ("scene", "limits", "name"),
    [
        (Scene("sinus", 30, 55), {"brady": 60}, "brady"),
        (Scene("sinus", 30, 125), {"tachy": 110}, "tachy"),
        (Scene("asystole", 0.2), {"pause": 1.5}, "pause"),
        (Scene("asystole", 1.5), {"asystole": 2.5}, "asystole"),
    ],
)
def test_limits_are_settings(scene, limits, name):
    assert name not in names(play(SINUS, scene, SINUS))
    assert name in names(play(SINUS, scene, SINUS, **limits))


def test_the_lengths_of_runs_are_settings():
    assert "vt" not in names(repeat("N" * 20 + "VVV", vt_beats=5))
    assert "svt" not in names(repeat("N" * 30 + "S" * 4, svt_beats=6))
    assert "high" not in play(SINUS, Scene("vt", 9, 130), SINUS, sustained_vt=30).episodes.priority


@pytest.mark.parametrize(
    "limits",
    [
        {"brady": 0},
        {"asystole": np.nan},
        {"vt_beats": 3.5},
        {"pause": "2"},
        {"brady": 90, "tachy": 80},
    ],
)
def test_senseless_limits(limits):
    with pytest.raises(BeatlineError, match=f"the limit {next(iter(limits))} must be"):
        Limits(**limits)


def test_flush_interrupts_what_is_open():
    detector = Detector(200)
    pushed = detector.push(perform([Scene("vf", 10, 300)]).signal)
    assert [event.state for event in pushed if event.type == "episode"] == ["start"]
    assert [(event.name, event.state) for event in detector.flush()] == [("vf", "interrupted")]


def test_the_demo_plays_the_whole_script_through_a_port():
    output = beatline("demo", "--scenario", "--speed", 200, "--limit", "tachy=200").stdout
    told = [
        event.get("name", event["state"])
        for event in map(json.loads, output.splitlines())
        if event["type"] == "quality" or event.get("state") == "start"
    ]
    assert " ".join(told) == "good bigeminy couplet af vt vt vf asystole lead_off good"


@pytest.mark.parametrize("lost", [np.nan, np.inf])
@pytest.mark.parametrize("seconds", [8, 30, 400])
def test_an_asystole_counts_from_the_end_of_an_outage_however_long(seconds, lost):
    signal = perform([SINUS, Scene("asystole", seconds + 10)]).signal
    signal[20 * 200 : (20 + seconds) * 200] = lost
    (asystole,) = spans(analyze(signal, 200), "asystole")
    assert 4 <= asystole.reported - 20 - seconds <= 6
