"""Alarms over a link that drops packets: those that matter still come, and no others."""

import numpy as np
import pytest

from beatline import analyze
from beatline.evaluation.records import read_recording
from beatline.training.noise import lose_blocks
from beatline_sim.patient import synthesize
from beatline_sim.scenario import Scene, perform
from support import spans, true_times, unmatched

SINUS = Scene("sinus", 30)
SEEDS = range(10)
PACKETS = pytest.mark.parametrize("packet", [0.02, 0.1, 0.25])


def over_a_link(signal, seed, share=0.1, packet=0.1, fs=200):
    return analyze(lose_blocks(signal, fs, share, packet, np.random.default_rng(seed)), fs)


def delay(result, name, onset):
    told = [span.reported - onset for span in spans(result, name) if span.reported > onset]
    return min(told, default=np.inf)


@PACKETS
@pytest.mark.parametrize(
    ("scene", "name", "limit"),
    [
        (Scene("sinus", 30, 25), "brady", 15),
        (Scene("asystole", 20), "asystole", 7),
        (Scene("vf", 20, 300), "vf", 7),
        (Scene("vt", 20, 160), "vt", 6),
        (Scene("sinus", 30, 170), "tachy", 12),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_alarm_comes_in_time(packet, scene, name, limit):
    signal = perform([SINUS, scene]).signal
    delays = [delay(over_a_link(signal, seed, packet=packet), name, 30) for seed in SEEDS]
    assert max(delays) <= limit


@pytest.mark.parametrize("packet", [0.02, 0.1, 0.25, 0.56, 1.5])
@pytest.mark.parametrize("rate", [48, 58, 75, 110])
def test_a_sinus_rhythm_raises_nothing(packet, rate):
    result = over_a_link(synthesize(600, heart_rate=rate).signal, rate, packet=packet)
    assert result.episodes.name.tolist() == []


@pytest.mark.parametrize(("scene", "name"), [(("sinus", 170), "tachy"), (("af", 95), "af")])
def test_a_lasting_rhythm_is_one_episode(scene, name):
    signal = perform([SINUS, Scene(scene[0], 240, scene[1])]).signal
    for packet in (0.1, 1.5):
        (span,) = spans(over_a_link(signal, 0, packet=packet), name)
        assert span.end - span.start > 200


def test_a_gap_spoils_a_pause_only_where_a_beat_was_due():
    recording = synthesize(60, heart_rate=55)
    due = round(true_times(recording)[40] * 200)
    recording.signal[due - 60 : due + 100] = recording.signal[due - 60]
    for gap, expected in [(due - 10, []), (due + 100, ["pause", "pause"])]:
        signal = recording.signal.copy()
        signal[gap : gap + 20] = np.nan
        assert analyze(signal, 200).episodes.name.tolist() == expected


def test_a_short_gap_in_a_qrs_loses_no_beat():
    recording = synthesize(60)
    for index, time in enumerate(true_times(recording)[10:]):
        start = round(time * 200) - 8 + index % 12
        recording.signal[start : start + 3] = np.nan
    beats = analyze(recording.signal, 200).beats
    assert unmatched(beats.time, true_times(recording)) == ([], [])


def test_the_heart_rate_outlasts_short_gaps_and_the_interval_does_not():
    beats = over_a_link(synthesize(120).signal, 0).beats
    assert 0.3 < np.mean(np.isnan(beats.rr)) < 0.8
    assert beats.heart_rate[12:] == pytest.approx(np.full(len(beats) - 12, 72), rel=0.06)


@pytest.mark.parametrize("packet", [0.1, 0.5, 2])
@pytest.mark.parametrize("share", [0.2, 0.3, 0.5, 0.8])
def test_an_asystole_is_told_or_the_signal_is_not_good(packet, share):
    signal = perform([SINUS, Scene("asystole", 20)]).signal
    for seed in SEEDS:
        result = over_a_link(signal, seed, share, packet)
        quality, told = result.quality, delay(result, "asystole", 30)
        states = [*quality.state[quality.reported <= 30][-1:]]
        states += [*quality.state[(quality.reported > 30) & (quality.reported <= 40)]]
        assert told <= 10 or set(states) != {"good"}


def test_a_link_that_keeps_failing_does_not_keep_coming_back():
    quality = over_a_link(synthesize(300).signal, 0, share=0.4).quality
    lengths = np.diff([*quality.time, 300])
    assert lengths[quality.state == "good"].sum() < 40


def test_an_open_alarm_outlasts_a_short_outage():
    signal = perform([SINUS, Scene("asystole", 30)]).signal
    signal[40 * 200 : 43 * 200] = np.nan
    result = analyze(signal, 200)
    assert result.quality.state.tolist() == ["good", "no_signal", "good"]
    assert len(spans(result, "asystole")) == 1


@pytest.mark.usefixtures("data")
def test_the_pauses_of_a_sick_sinus():
    recording = read_recording("mitdb/232", None, print)
    results = [over_a_link(recording.signal, seed, 0.05, fs=360) for seed in range(3)]
    found = [len(spans(result, "pause")) for result in results]
    assert found == pytest.approx([78, 74, 80], abs=2)


@pytest.mark.usefixtures("data")
def test_false_alarms_on_normal_records():
    false = []
    for name in (100, 101, 103, 112, 113, 115, 117, 121, 122, 123):
        signal = read_recording(f"mitdb/{name}", None, print).signal
        whole = set(analyze(signal, 360).episodes.name)
        for seed in range(name, 5000, 1000):
            found = over_a_link(signal, seed, fs=360).episodes
            false += [(name, new) for new in found.name[found.state == "start"] if new not in whole]
    assert false == []


@pytest.mark.parametrize("seed", range(20))
def test_a_lost_beat_does_not_end_a_tachycardia_that_has_just_begun(seed):
    signal = perform([SINUS, Scene("sinus", 20, 160)]).signal
    assert len(spans(over_a_link(signal, seed), "tachy")) == 1
