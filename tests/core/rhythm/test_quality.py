"""Trouble with the signal is said, and is not taken for trouble with the heart."""

import json

import numpy as np
import pytest

from beatline import LEAD_OFF, Beat, Quality, analyze
from beatline.sources.devices import stall
from beatline_sim.patient import synthesize
from beatline_sim.scenario import Scene, perform
from support import as_lines, spans, started

TIME = np.arange(60 * 200) / 200
TROUBLE = (TIME >= 20) & (TIME < 35)
HISS = np.random.default_rng(0).normal(size=len(TIME))
SINUS = synthesize(60).signal


@pytest.mark.parametrize(
    ("instead", "state"),
    [
        (np.nan, "no_signal"),
        (LEAD_OFF, "lead_off"),
        (0.3, "lead_off"),
        (5, "lead_off"),
        (5 * np.sign(np.sin(2 * np.pi * 0.4 * TIME)), "lead_off"),
        (SINUS + 0.6 * HISS, "noisy"),
        (2 * np.sin(2 * np.pi * 50 * TIME + 0.3) + 0.02 * HISS, "lead_off"),
    ],
    ids=["lost", "flagged", "constant", "railed", "rail to rail", "hiss", "a floating lead"],
)
@pytest.mark.parametrize(("units", "gain"), [("mV", 1), ("counts", 200)])
def test_trouble_is_named_and_raises_no_alarm(instead, state, units, gain):
    result = analyze(gain * np.where(TROUBLE, instead, SINUS), 200, units)
    assert result.quality.state.tolist() == ["good", state, "good"]
    assert result.quality.time == pytest.approx([0, 20, 35], abs=3.5)
    assert result.quality.reported[1] <= 26
    assert result.episodes.name.tolist() == []


@pytest.mark.parametrize(("sample", "state"), [(np.nan, "no_signal"), (LEAD_OFF, "lead_off")])
def test_a_stream_that_never_has_a_signal_says_so(sample, state):
    (event,) = analyze(np.full(2000, sample), 200).events()
    assert (event.state, event.time) == (state, 0)
    assert event.reported <= 2


def test_hum_after_a_knock_is_an_unworn_device_and_no_asystole():
    knocks = np.where(TIME < 2, SINUS, 0)
    result = analyze(knocks + 0.5 * np.sin(2 * np.pi * 50 * TIME + 0.3) + 0.01 * HISS, 200)
    assert (result.quality.state[-1], len(result.episodes)) == ("no_signal", 0)


def test_beats_that_fall_in_short_gaps_make_no_pause():
    result = analyze(np.where(TIME % 10 > 8.5, np.nan, SINUS), 200)
    assert result.episodes.name.tolist() == []


def test_losing_the_signal_interrupts_the_episodes():
    result = analyze(np.where(TROUBLE, LEAD_OFF, synthesize(60, heart_rate=160).signal), 200)
    before, after = spans(result, "tachy")
    assert (before.end, after.start) == pytest.approx((20, 35), abs=1)


def test_asystole_after_a_lead_comes_back_is_told():
    script = Scene("sinus", 20), Scene("lead_off", 10), Scene("asystole", 20)
    (asystole,) = spans(analyze(perform(script).signal, 200), "asystole")
    assert asystole.start == pytest.approx(30, abs=1)


def test_noise_holds_back_a_lesser_alarm_and_not_a_vf():
    couplets = synthesize(60, pattern="NNNNVV").signal
    clean, noisy = (analyze(couplets + size * HISS * (TIME > 10), 200) for size in (0, 0.7))
    assert max(span.start for span in spans(clean, "couplet")) > 50
    assert noisy.quality.state.tolist() == ["good", "noisy", "unreadable"]
    assert all(span.reported < noisy.quality.reported[1] for span in spans(noisy, "couplet"))

    arrest = perform([Scene("sinus", 30), Scene("vf", 30, 300)]).signal
    (vf,) = spans(
        analyze(np.where(TIME < 30, arrest + 0.7 * HISS * (TIME > 10), arrest), 200), "vf"
    )
    assert vf.reported <= 36


def test_a_source_that_stalls_is_no_signal_until_it_resumes(monkeypatch):
    watch, nothing, second = stall.StallWatch(), np.empty(0), np.zeros(200)

    def at(clock, block, *events, stream_time=0):
        monkeypatch.setattr(stall.time, "monotonic", lambda: clock)
        found = watch.add_to(list(events), len(block) > 0, stream_time)
        return [getattr(event, "state", "beat") for event in found]

    assert at(0, second, Quality(0, 1, "noisy")) == ["noisy"]
    assert [at(2, nothing), at(4, nothing), at(9, nothing)] == [[], ["no_signal"], []]
    assert [at(10, second), at(11, second, stream_time=4), at(12, second)] == [[], ["noisy"], []]
    assert at(20, nothing) == ["no_signal"]
    assert at(21, second, Beat(1, 1, "N", None, None, 0.1)) == ["noisy", "beat"]
    # What follows a stall may be no ECG, and then it never was "good" or "noisy" in between.
    assert at(30, nothing) + at(31, second) == ["no_signal"]
    assert at(32, second, Quality(0, 1, "lead_off")) == ["lead_off"]
    assert at(40, nothing) + at(41, second, Quality(0, 1, "no_signal")) == ["no_signal"]
    assert at(42, second, stream_time=9) + at(50, nothing) == []


@pytest.mark.slow
def test_run_tells_of_a_silent_pipe(patient):
    with started("run", "-") as process:
        process.stdin.write(as_lines(patient.signal))
        process.stdin.flush()
        states = (json.loads(line).get("state") for line in process.stdout)
        assert [next(filter(None, states)) for _ in range(2)] == ["good", "no_signal"]
