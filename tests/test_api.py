import dataclasses
import json

import numpy as np
import pytest

import beatline
from beatline import Beat, BeatlineError, Detector, Hrv, Intervals, Limits, Peak, Quality, analyze
from beatline_sim.patient import synthesize
from support import true_times, unmatched


def test_public_names():
    names = "Analysis Beat BeatlineError Detector Episode Event Hrv Intervals Limits Peak Quality"
    assert beatline.__all__ == ["LEAD_OFF", *names.split(), "Recording", "analyze", "read", "watch"]
    assert all(getattr(beatline, name) for name in beatline.__all__)


def test_events_are_immutable_and_ready_for_json(patient):
    events = analyze(patient.signal, 200).events()
    assert {type(event) for event in events} == {Peak, Beat, Quality, Hrv, Intervals}
    beat = next(event for event in events if event.type == "beat")
    assert json.loads(json.dumps(beat.to_dict(), allow_nan=False)) == {
        "type": "beat",
        "time": pytest.approx(0.5, abs=0.003),
        "reported": beat.reported,
        "label": "N",
        "rr": None,
        "heart_rate": None,
        "qrs_width": pytest.approx(0.08, abs=0.02),
        "paced": False,
    }
    with pytest.raises(dataclasses.FrozenInstanceError):
        beat.label = "V"


def test_reported_is_the_time_of_the_sample_that_gave_the_event(patient):
    detector = Detector(fs=360)
    late = [
        (event.reported, index / 360)
        for index, sample in enumerate(patient.signal[:3000].tolist())
        for event in detector.push(sample)
    ]
    assert len(late) > 10
    assert all(reported == now for reported, now in late)


def test_peaks_come_early_and_beats_within_two_seconds(patient):
    result = analyze(patient.signal, 200)
    assert unmatched(result.peaks.time, true_times(patient), start=1) == ([], [])
    assert np.median(result.peaks.reported - result.peaks.time) <= 0.02
    assert np.max(result.beats.reported - result.beats.time) <= 2


@pytest.mark.parametrize("skipped", range(8))
def test_the_first_r_wave_gives_a_peak(patient, skipped):
    peaks = analyze(patient.signal[skipped:600], 200).peaks.time + skipped / 200
    assert unmatched(peaks, true_times(patient), end=2.5)[0] == []


def test_rr_and_heart_rate_follow_from_the_times(patient):
    beats = analyze(patient.signal, 200).beats
    assert beats.rr[1:] == pytest.approx(np.diff(beats.time))
    assert beats.heart_rate[20] == pytest.approx(60 / beats.rr[13:21].mean(), abs=0.15)


def test_flush_gives_the_last_beat_once_and_time_carries_on(patient):
    detector = Detector(200)
    first = detector.push(patient.signal)
    pending = detector.flush()
    *_, beat = (event for event in pending if event.type == "beat")
    assert beat.time == pytest.approx(patient.beats[-1].time, abs=0.02)
    assert detector.flush() == []
    again = detector.push(patient.signal) + detector.flush()
    assert [e.time - 30 for e in again] == pytest.approx([e.time for e in first + pending])


def test_detectors_do_not_share_state(patient):
    first, second = Detector(200), Detector(200)
    events = []
    for block in np.split(patient.signal, 60):
        events += first.push(block)
        second.push(block[::-1] * 5)
    assert events + first.flush() == analyze(patient.signal, 200).events()


@pytest.mark.parametrize(
    "convert",
    [list, tuple, np.float32, np.int16, lambda x: x[:, None], lambda x: np.repeat(x, 2)[::2]],
)
def test_any_container_of_numbers(patient, convert):
    microvolts = np.rint(patient.signal * 1000)
    microvolts.flags.writeable = False
    expected = analyze(microvolts, 200, "uV").events()
    assert analyze(convert(microvolts), 200, "µV").events() == expected


def test_masked_samples_are_missing(patient):
    hidden = np.arange(len(patient.signal)) // 1000 == 2
    masked = analyze(np.ma.array(patient.signal, mask=hidden), 200)
    assert masked.events() == analyze(np.where(hidden, np.nan, patient.signal), 200).events()


@pytest.mark.parametrize("signal", [[], [1.0], [np.nan] * 50])
def test_too_little_signal_gives_empty_columns(signal):
    result = analyze(signal, 360)
    assert (len(result.peaks), len(result.beats), result.events()) == (0, 0, [])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        *(({"fs": fs}, "100 to 2000 Hz") for fs in (0, -200, 99.9, 2001, np.inf, 10**400)),
        *(({"fs": fs}, "must be a number") for fs in (np.nan, "200", None, True)),
        ({"fs": 200, "units": "volts"}, "mV, uV, V, counts"),
        ({"fs": 200, "method": "pan"}, "default, qrs, cho2009"),
        ({"fs": 200, "classifier": "oracle"}, "rules"),
        ({"fs": 200, "method": "cho2009", "classifier": "rules"}, "labels beats in its own way"),
        ({"fs": 200, "method": "cho2009", "model": "own.onnx"}, "uses no model"),
        ({"fs": 200, "classifier": "rules", "model": "own.onnx"}, "uses no model"),
        ({"fs": 200, "model": 3}, "path of an ONNX file or a folder, not int"),
        ({"fs": 200, "method": "kim2016", "classifier": "rules"}, "kim2016 needs the models"),
        ({"fs": 200, "method": "song2005", "units": "counts"}, "needs units of mV"),
        ({"fs": 200, "limits": {"brady": 30}}, "must be a beatline.Limits, not dict"),
        ({"fs": 200, "classifier": "rules", "limits": Limits()}, "has no limits to set"),
        ({"fs": 200, "classifier": "lee2008", "units": "counts"}, "needs units of mV"),
    ],
)
def test_senseless_settings(settings, cause):
    with pytest.raises(BeatlineError, match=cause):
        Detector(**settings)


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (np.zeros((100, 2)), r"one lead, not an array of shape \(100, 2\)"),
        ([[1, 2], [3]], "flat sequence"),
        ("1.5", "not text"),
        (b"15", "not bytes"),
        ([1, None], "NaN for a missing one"),
        ([1j], "complex"),
    ],
)
def test_a_refused_block_changes_nothing(patient, block, cause):
    detector = Detector(200)
    events = detector.push(patient.signal[:2000])
    with pytest.raises(BeatlineError, match=cause):
        detector.push(block)
    events += detector.push(patient.signal[2000:]) + detector.flush()
    assert events == analyze(patient.signal, 200).events()


def test_a_signal_may_end_on_the_very_sample_that_gives_a_beat():
    signal = synthesize(12, heart_rate=225).signal
    ties = 0
    for reported in analyze(signal, 200).beats.reported:
        part, detector = signal[: round(reported * 200) + 1], Detector(200)
        pushed, flushed = detector.push(part), detector.flush()
        ties += any(event.type == "peak" for event in flushed)
        assert analyze(part, 200).events() == pushed + flushed
    assert ties
