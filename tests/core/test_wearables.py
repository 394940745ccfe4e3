"""The kinds of fault that hand-held strips and chest straps bring out."""

import numpy as np
import pytest

from beatline import analyze
from beatline.engine.plan import make_plan
from beatline_sim.patient import Wave, baseline, draw, waves
from support import unmatched

FS = 200
WIDE_PVC = Wave(-0.07, 0.3, 0.03), Wave(0, -1.6, 0.05), Wave(0.3, 0.6, 0.07)


def play(intervals, shapes=None, seed=0):
    """The signal and the beats' times. A shape is a label, "f" for no P wave, or some waves."""
    times = 0.5 + np.cumsum([0, *intervals])
    signal = baseline(times[-1] + 0.6, FS, np.random.default_rng(seed))
    usual = np.convolve(np.pad(intervals, (4, 4), "mean"), np.ones(8) / 8, "valid")
    for index, (time, rr) in enumerate(zip(times, usual, strict=True)):
        shape = shapes[index % len(shapes)] if shapes else "N"
        if shape == "f":
            shape = waves("N", rr)[1:]
        draw(signal, FS, time, waves(shape, rr) if isinstance(shape, str) else shape)
    return signal, times


def scaled(shape, gain):
    return [wave._replace(height=wave.height * gain) for wave in shape]


def add_step(signal, time, size):
    """An electrode that is tugged, and settles."""
    since = np.maximum(np.arange(len(signal)) / FS - time, 0)
    signal += size * (1 - np.exp(-((since / 0.03) ** 2))) * np.exp(-since / 0.2)


def ectopy(result):
    return set(result.beats.label) & set("SVF")


@pytest.mark.parametrize("seed", range(4))
def test_knocks_give_no_ectopy_and_no_alarm(seed):
    (signal, _), random = play([0.9] * 66, seed=seed), np.random.default_rng(seed)
    for time in random.uniform(0, 58, 12):
        add_step(signal, time, random.choice([-1, 1]) * random.uniform(1, 3))
    result = analyze(signal, FS)
    assert (ectopy(result), len(result.episodes)) == (set(), 0)
    assert np.mean(result.beats.label == "N") > 0.8


def test_the_steps_of_a_walk_are_no_rhythm():
    signal, times = play([0.8] * 110)
    for time in np.arange(30, 60, 0.57):
        add_step(signal, time, 2)
    result = analyze(signal, FS)
    assert len(result.episodes) == 0
    assert sum(map(len, unmatched(result.beats.time, times, tolerance=0.075))) <= 4


def test_a_beat_under_an_artifact_makes_no_pause():
    signal, times = play([1.1] * 40, ["N"] * 20 + [()] + ["N"] * 20)
    assert analyze(signal, FS).episodes.name.tolist() == ["pause", "pause"]
    add_step(signal, times[20] - 0.05, -4)
    assert "pause" not in analyze(signal, FS).episodes.name


def test_a_first_beat_that_is_a_pvc_is_not_called_normal():
    signal, _ = play([1.1, *[0.8] * 20], ["V"] + ["N"] * 21)
    labels = "".join(analyze(signal, FS).beats.label)
    assert labels[0] in "QV"
    assert set(labels[1:4]) <= set("NQ")
    assert labels[4:] == "N" * 18


@pytest.mark.parametrize("beats", [12, 20, 40, 120])
def test_a_climbing_sinus_rate_is_no_ectopy(beats):
    result = analyze(play([0.9] * 40 + [*np.geomspace(0.9, 0.46, beats)] + [0.46] * 60)[0], FS)
    assert (ectopy(result), len(result.episodes)) == (set(), 0)


def test_a_missed_beat_makes_no_neighbour_early():
    assert ectopy(analyze(play([0.7] * 80, ["N"] * 9 + [()])[0], FS)) == set()


def af_intervals(count, seed):
    return np.random.default_rng(seed).lognormal(np.log(0.65), 0.22, count).clip(0.36)


@pytest.mark.parametrize("seed", range(4))
def test_af_is_told_within_a_strip_and_has_no_early_beats(seed):
    result = analyze(play(af_intervals(44, seed), "f")[0], FS)
    assert result.episodes.name.tolist() == ["af", "af"]
    told = result.episodes.reported[0]
    assert told < 20
    assert np.sum(result.beats.label[result.beats.reported > told] == "S") <= 1


@pytest.mark.parametrize("length", [8, 13, 24])
def test_a_simulators_loop_of_af_is_af_throughout(length):
    signal, times = play(np.resize(af_intervals(length, length), 300), "f")
    episodes = analyze(signal, FS).episodes
    assert episodes.name.tolist() == ["af", "af"]
    assert np.diff(episodes.time) > 0.85 * times[-1]


@pytest.mark.parametrize(
    ("intervals", "shapes"),
    [
        pytest.param([0.8, 0.8, 0.55, 1.05], ["N", "N", "N", WIDE_PVC], id="very wide"),
        pytest.param([0.8, 0.8, 0.38, 1.22], "NNNV", id="at the end of T"),
        pytest.param([0.8, 0.8, 0.3, 1.3], "NNNV", id="on T"),
        pytest.param(
            [0.5, 1.1], [scaled(waves("N", 0.8), 0.3), scaled(waves("V", 0.8), 2)], id="small"
        ),
    ],
)
def test_no_beat_is_missed_beside_pvcs(intervals, shapes):
    signal, times = play(intervals * 20, shapes)
    beats = analyze(signal, FS).beats
    assert unmatched(beats.time, times, tolerance=0.075) == ([], [])
    pvcs = beats.label[len(intervals) - 1 :: len(intervals)]
    assert "".join(pvcs[2:]).replace("V", "") in ("", "Q")
    assert np.mean(beats.label == "V") == pytest.approx(1 / len(intervals), abs=0.06)


def test_a_first_pvc_of_a_strange_shape_is_not_called_normal():
    signal, _ = play([0.8, 0.8, 0.55, 1.05] * 3, ["N", "N", "N", WIDE_PVC])
    assert set(analyze(signal, FS).beats.label[3::4]) <= set("QV")


def test_a_slow_rhythm_still_teaches_the_size_of_a_beat():
    signal, times = play([2.2] * 10 + [0.8] * 12, ["N"] * 11 + [waves("N", 0.8)[:1]] * 12)
    result = analyze(signal, FS)
    assert unmatched(result.beats.time, times[:11]) == ([], [])
    assert "asystole" in result.episodes.name
    stream = make_plan().start_stream(FS, "mV")
    stream.feed(signal)
    assert stream.beat_stage["core"]["lead"]["normal_size"]["count"][0] >= 8


@pytest.mark.parametrize("millivolts", [0.15, 0.1, 0.05])
def test_a_small_clean_ecg_is_read(millivolts):
    signal, times = play([0.8] * 60)
    result = analyze(signal * millivolts / np.ptp(signal), FS)
    assert unmatched(result.beats.time, times) == ([], [])
    assert (set(result.beats.label), len(result.episodes)) == ({"N"}, 0)
