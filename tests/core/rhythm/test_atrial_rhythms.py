"""What the P waves tell: flutter, blocks, ventricular rhythms, and that breathing is neither."""

import numpy as np
import pytest

from beatline import Limits, analyze
from beatline.evaluation.records import read_recording
from beatline.evaluation.waves.blocks import wipe_beats
from beatline_sim import patient
from beatline_sim.scenario import Scene, perform


def between_sinus(*scenes, seconds=30, **options):
    script = Scene("sinus", seconds), *scenes, Scene("sinus", 40)
    return analyze(perform(script).signal, 200, **options)


def named(result, name):
    return [span for span in result.spans if span.name == name]


def drawn(beats, p_waves=None, seconds=60, flutter=0.0):
    """Narrow beats and P waves, each at the times at which its R peak is or would be."""
    signal = patient.baseline(seconds, 200, np.random.default_rng(0))
    p_wave, *rest = patient.waves("N", min(np.median(np.diff(beats)), 1))
    for times, shape in (beats, rest), (beats if p_waves is None else p_waves, [p_wave]):
        for time in times:
            patient.draw(signal, 200, time, shape)
    phase = 2 * np.pi * np.arange(len(signal)) / 200 / 0.21
    return analyze(signal + flutter * (np.sin(phase) + np.sin(2 * phase) / 3), 200)


@pytest.mark.parametrize(
    ("name", "scene"),
    [
        ("flutter", Scene("flutter", 60, 75)),
        ("flutter", Scene("flutter", 60, 100)),
        ("flutter", Scene("flutter", 60, 150)),
        ("av_block", Scene("av_block", 60, 75)),
        ("av_block", Scene("av_block", 60, 100)),
        ("av_block", Scene("complete_block", 60, 35)),
        ("av_block", Scene("complete_block", 60, 48)),
        ("ventricular_rhythm", Scene("ventricular_rhythm", 60, 35)),
        ("ventricular_rhythm", Scene("ventricular_rhythm", 180, 80)),
    ],
    ids=str,
)
def test_a_scene_gives_its_episode_once(name, scene):
    result = between_sinus(scene)
    (span,) = named(result, name)
    assert 28 < span.start < 50
    assert span.end == pytest.approx(30 + scene.seconds, abs=12)
    assert not {"af", "vt", "vf", "asystole"} & set(result.spans.name)


def test_flutter_with_varying_conduction_is_not_af():
    beats = 0.5 + 0.21 * np.cumsum(np.random.default_rng(1).choice([2, 3, 4, 5], 78))
    result = drawn(beats, [], flutter=0.12)
    assert named(result, "flutter")[0].duration > 45
    assert sum(span.duration for span in named(result, "af")) < 5


def test_a_wenckebach_block_and_a_steady_two_to_one():
    p_waves = np.arange(0.6, 59, 0.8)
    delays = np.resize([0, 0.08, 0.12, np.nan], len(p_waves))
    assert named(drawn((p_waves + delays)[np.isfinite(delays)], p_waves), "av_block")
    assert named(drawn(p_waves[::2], p_waves), "av_block")[0].start < 15


def test_a_pause_without_a_p_wave_or_with_an_early_one_is_no_block():
    beats = np.delete(np.arange(0.6, 59, 0.8), np.s_[3::4])
    assert not named(drawn(beats), "av_block")
    assert not named(drawn(beats, [*beats, *beats[2::3] + 0.45]), "av_block")
    assert not named(drawn(np.arange(0.6, 59, 1.6)), "av_block")


def test_a_qrs_that_was_lost_in_a_gap_is_no_block():
    recording = patient.synthesize(60)
    for beat in recording.beats[10::3]:
        recording.signal[round((beat.time - 0.06) * 200) :][:90] = np.nan
    assert not named(analyze(recording.signal, 200), "av_block")


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("every", [2, 3])
@pytest.mark.parametrize("number", [101, 109, 112, 115, 122, 220])
def test_a_record_with_beats_wiped_out(number, every):
    whole = read_recording(f"mitdb/{number}", None, print)
    wiped = wipe_beats(whole.excerpt(0, 90), 30, every)
    assert 28 < named(analyze(wiped.signal, wiped.fs), "av_block")[0].start < 45
    assert not named(analyze(whole.signal, whole.fs), "av_block")


def test_a_ventricular_rhythm_gives_way_to_vt_at_the_users_limit():
    slow = Scene("ventricular_rhythm", 15, 80)
    result = between_sinus(slow, Scene("vt", 15, 160))
    (before,), (after,) = named(result, "ventricular_rhythm"), named(result, "vt")
    assert before.end == pytest.approx(after.start)
    result = between_sinus(slow, limits=Limits(vt=70))
    assert named(result, "vt")
    assert not named(result, "ventricular_rhythm")


def test_a_recorded_breathing_arrhythmia_is_not_af(data):
    result = analyze(data / "cases/breathing_arrhythmia.csv")
    assert (len(result.spans), result.verdict != "af") == (0, True)


def test_a_childs_sinus_arrhythmia_has_no_early_beats(data):
    result = analyze(data / "cases/child_sinus_arrhythmia.csv")
    assert (result.beats.label.tolist(), len(result.spans)) == (["N"] * 86, 0)


@pytest.mark.parametrize("breath", [3.7, 5, 7, 12], ids="{} beats".format)
@pytest.mark.parametrize("rr", [0.62, 0.75, 1.0])
def test_deep_breathing_is_sinus_rhythm(rr, breath):
    beats = [0.6]
    while beats[-1] < 58:
        beats.append(beats[-1] + rr * (1 + 0.18 * np.sin(2 * np.pi * beats[-1] / rr / breath)))
    result = drawn(beats)
    assert (len(result.spans), np.mean(result.beats.label == "N") > 0.97) == (0, True)
