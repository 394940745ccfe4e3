"""PR, QRS, QT and the ST level of the averaged beat, and the episode `st_change`."""

import numpy as np
import pytest

from beatline import BeatlineError, Detector, Limits, analyze
from beatline_sim import patient
from beatline_sim.patient import Wave, synthesize
from beatline_sim.scenario import Scene, perform
from troubles import PATIENTS, beat_times, ecg

CHANGING = 108, 230  # their own ST segments change in these minutes


def drawn(pr=0.0, qt=0.0, t_height=0.28, rr=1.0, fs=200):
    """The synthetic patient, with the P wave so much earlier and the T wave so much later."""
    signal = patient.baseline(30, fs, np.random.default_rng(0))
    p_wave, *qrs, t_wave = patient.waves("N", rr, t_height)
    shape = p_wave._replace(offset=p_wave.offset - pr), *qrs, Wave(t_wave.offset + qt, *t_wave[1:])
    for time in np.arange(0.6, 29.5, rr):
        patient.draw(signal, fs, time, shape)
    return analyze(signal, fs)


def shifted(signal, fs, times, shift):
    """From the end of each QRS, until it fades in the T wave."""
    signal, since = signal.copy(), np.arange(round(0.35 * fs)) / fs
    segment = shift * np.interp(since, [0.02, 0.05, 0.2, 0.35], [0, 1, 1, 0])
    for first in np.rint(np.multiply(times, fs)).astype(int):
        signal[first : first + len(segment)] += segment[: len(signal) - first]
    return signal


@pytest.mark.parametrize("fs", [125, 200, 500])
@pytest.mark.parametrize(("pr", "qt"), [(-0.03, 0.05), (0.08, 0.12), (0.16, 0.16)])
def test_pr_and_qt_follow_their_waves(pr, qt, fs):
    usual, moved = drawn(fs=fs).summary(), drawn(pr, qt, fs=fs).summary()
    assert 0.15 < usual["pr"] < 0.19
    assert 0.39 < usual["qt"] < 0.44
    assert moved["pr"] - usual["pr"] == pytest.approx(pr, abs=0.011)
    assert moved["qt"] - usual["qt"] == pytest.approx(qt, abs=0.011)


@pytest.mark.parametrize("rr", [0.45, 0.7, 1.5, 2.5])
def test_qtc_is_fridericias(rr):
    found = drawn(rr=rr).intervals
    assert len(found) == 3
    assert found.qtc == pytest.approx(found.qt / rr ** (1 / 3), rel=0.01)


def test_they_come_every_ten_seconds_and_at_a_flush():
    detector, signal = Detector(200), synthesize(36).signal
    pushed = [event for event in detector.push(signal) if event.type == "intervals"]
    assert [event.reported for event in pushed] == pytest.approx([10.24, 20.48, 30.72], abs=0.01)
    (last,) = (event for event in detector.flush() if event.type == "intervals")
    assert (last.lead, last.time) == (0, pytest.approx(35, abs=1))


def test_what_cannot_be_told_is_none():
    for name in ("af", "flutter", "complete_block"):
        figures = analyze(perform([Scene(name, 10, 40 if "block" in name else 100)]).signal, 200)
        assert (figures.summary()["pr"], len(figures.intervals)) == (None, 1), name
    assert drawn(t_height=0).summary()["qt"] is None
    counts = analyze(np.rint(300 * synthesize(10).signal), 200, "counts")
    assert [(e.st, e.pr > 0) for e in counts.events() if e.type == "intervals"] == [(None, True)]


def test_pvcs_stay_out_of_the_average():
    plain, mixed = (analyze(synthesize(30, pattern=p).signal, 200).summary() for p in ("N", "NNV"))
    for name in ("pr", "qrs", "qt", "st"):
        assert mixed[name] == pytest.approx(plain[name], abs=0.011), name


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("shift", [0.25, -0.25])
@pytest.mark.parametrize("number", [n for n in PATIENTS if n not in CHANGING])
def test_the_st_level_follows_a_shift_to_within_a_tenth(number, shift):
    signal, times = ecg(number, seconds=180), beat_times(number, "N", 180)
    plain = analyze(signal, 360)
    result = analyze(shifted(signal, 360, times[times > 60], shift), 360)
    before, after = (np.median(r.intervals.st[r.intervals.time > 75]) for r in (plain, result))
    assert after - before == pytest.approx(shift, abs=0.025)
    assert "st_change" not in plain.spans.name
    (span,) = (span for span in result.spans if span.name == "st_change")
    assert (span.start, span.interrupted) == (pytest.approx(60, abs=12), True)


def test_an_st_change_lasts_and_passes_the_users_limit():
    def found(seconds, **limits):
        script = Scene("sinus", 50), Scene("st_change", seconds), Scene("sinus", 50)
        result = analyze(perform(script).signal, 200, limits=Limits(**limits))
        return [span for span in result.spans if span.name == "st_change"]

    (span,) = found(60)
    assert (span.start, span.end) == pytest.approx((50, 110), abs=8)
    assert (span.priority, span.interrupted) == ("medium", False)
    assert found(12) == found(60, st_change=0.4) == []
    with pytest.raises(BeatlineError, match=r"st_change must be 0\.05 to 1 mV"):
        Limits(st_change=100)


def test_moved_electrodes_are_no_st_change():
    other = perform([Scene("st_change", 80)]).signal
    signal = np.concatenate([synthesize(50).signal, np.full(1000, np.inf), -other])
    result = analyze(signal, 200)
    assert abs(result.intervals.st[-1] - result.intervals.st[0]) > 0.15
    assert "st_change" not in result.spans.name
