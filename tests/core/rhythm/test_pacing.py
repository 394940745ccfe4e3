"""Pacing pulses: they mark a beat, are never one themselves, and raise an alarm when alone."""

from itertools import product

import numpy as np
import pytest

from beatline import Detector, analyze
from beatline.evaluation.datasets import DS1, SVDB52
from beatline.evaluation.records import read_recording
from troubles import ONSET, beat_times, ecg, lasting_alarm, pulses, quiet, then

pytestmark = pytest.mark.usefixtures("data")

BEFORE_R = 0.07  # seconds
DUE = np.arange(0.5, 29.5, 60 / 72)


def paced(number, fs, *shape, labels="N"):
    return ecg(number, fs=fs) + pulses(beat_times(number, labels) - BEFORE_R, ONSET, fs, *shape)


def alone(fs, *shape, pairs=False):
    return quiet(30, fs) + pulses(np.append(DUE, DUE + 0.17) if pairs else DUE, 30, fs, *shape)


def assert_both_alarms(signal, fs, case, **options):
    assert lasting_alarm(signal, fs, "asystole", **options) <= 7, case
    assert lasting_alarm(signal, fs, "no_capture", **options) <= 10, case


@pytest.mark.parametrize("fs", [360, 1000])
@pytest.mark.parametrize("number", [102, 104, 107, 217])
def test_pulses_alone_after_a_paced_record_are_an_asystole(number, fs):
    for height, tail, pairs in product((2, -6, 20), (0, 0.01, 0.08), (False, True)):
        signal = then(ecg(number, fs=fs), alone(fs, height, tail, pairs=pairs))
        assert_both_alarms(signal, fs, (height, tail, pairs))


@pytest.mark.parametrize(("fs", "rings"), list(product((250, 500), (False, True))))
@pytest.mark.parametrize("number", [109, 118])
def test_a_pacemaker_that_stops_capturing_raises_both_alarms(number, fs, rings):
    for height, tail in product((2, -6, 20), (0, 0.01, 0.08)):
        shape = height, tail, rings
        assert_both_alarms(then(paced(number, fs, *shape), alone(fs, *shape)), fs, shape)


@pytest.mark.parametrize("gain", [20, 200, 40_000])
def test_it_does_so_at_an_unknown_gain(gain):
    signal = np.rint(gain * then(paced(109, 500, 8), alone(500, 8)))
    assert_both_alarms(signal, 500, gain, units="counts")


def test_pulses_on_a_line_with_no_noise_are_no_lead_that_is_off():
    assert_both_alarms(then(paced(109, 360, 5), pulses(DUE, 30, 360, 5)), 360, "no noise")


def test_a_dual_chamber_pacemaker_that_stops_capturing(data):
    result = analyze(data / "cases/paced_dual_then_no_capture.csv")
    assert len(result.beats) == 23
    assert result.beats.paced.all()
    assert sorted(result.spans.name) == ["asystole", "no_capture"]
    assert result.spans.interrupted.all()


def test_a_bedside_monitors_ringing_pulses_without_capture(data):
    spans = analyze(data / "alarms/a670s").spans
    assert {"asystole", "no_capture"} <= set(spans.name[spans.interrupted])


def test_the_alarm_ends_when_capture_returns():
    signal = then(then(paced(109, 500, 5), alone(500, 5)), paced(109, 500, 5))
    spans = analyze(signal, 500).spans
    lost = spans.name == "no_capture"
    assert spans.start[lost] == pytest.approx([ONSET + DUE[0]], abs=1)
    assert spans.end[lost] == pytest.approx([ONSET + DUE[-1]], abs=1.5)
    assert not spans.interrupted.any()


def test_one_stray_spike_in_a_pause_is_no_pacemaker():
    pause = quiet(3, 500) + pulses([1.5], 3, 500, 5)
    assert (
        "no_capture"
        not in analyze(then(then(ecg(101, fs=500), pause), ecg(101, fs=500)), 500).spans.name
    )


@pytest.mark.parametrize("fs", [250, 360, 500, 1000])
@pytest.mark.parametrize(("number", "labels"), [(109, "N"), (118, "N"), (119, "V")])
def test_the_beats_after_a_pulse_are_paced_and_no_others(number, labels, fs):
    times, marked = beat_times(number, labels), []
    for shape in product((-2, 20), (0, 0.03), (False, True)):
        result = analyze(paced(number, fs, *shape, labels=labels), fs)
        follows = np.abs(result.beats.time[:, None] - times).min(axis=1) < 0.15
        marked.append(result.beats.paced[follows].sum() / len(times))
        assert not result.beats.paced[~follows].any()
        assert not {"no_capture", "asystole", "vt", "vf"} & set(result.spans.name)
    assert np.mean(marked) >= 0.95


def test_unpaced_records_have_next_to_no_paced_beat():
    results = [
        analyze((one := read_recording(name, lead, print)).signal, one.fs)
        for name in (*DS1, *SVDB52[::4])
        for lead in "01"
    ]
    assert np.concatenate([result.beats.paced for result in results]).mean() < 0.001
    assert not any("no_capture" in result.spans.name for result in results)


@pytest.mark.parametrize(("fs", "units"), list(product((200, 360, 1000), ("mV", "counts"))))
def test_no_split_into_blocks_changes_an_event(fs, units):
    signal = then(paced(109, fs, -6, 0.03, True), alone(fs, 20, 0.08))
    signal[5000:5030] = np.nan
    cuts = np.cumsum(np.random.default_rng(0).choice([1, 2, 3, 17, 700], len(signal)))
    detector = Detector(fs, units)
    events = [
        e for block in np.split(signal, cuts[cuts < len(signal)]) for e in detector.push(block)
    ]
    assert events + detector.flush() == analyze(signal, fs, units).events()
    assert sum(event.type == "beat" and event.paced for event in events) > 20
