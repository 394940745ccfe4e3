"""From a file to a table and a plot."""

import json
import logging
import subprocess
import sys
from importlib.metadata import version

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import beatline
from beatline import BeatlineError, Limits, Recording
from beatline_sim.patient import synthesize
from beatline_sim.scenario import Scene, perform
from support import as_lines, replaying, spans, true_times, unmatched

matplotlib.use("agg")


@pytest.fixture(scope="module")
def scripted():
    return beatline.analyze(perform().signal, 200)


def test_a_path_a_recording_and_an_array_give_the_same(record, patient):
    recording = beatline.read(record, lead="II")
    assert (recording.fs, recording.units, recording.start, recording.duration) == (
        200,
        "mV",
        None,
        30,
    )
    assert recording.signal == pytest.approx(patient.signal, abs=1e-3)
    assert not beatline.read(record, lead=1).signal.any()
    events = beatline.analyze(recording.signal, 200).events()
    assert all(beatline.analyze(it).events() == events for it in (recording, record, str(record)))
    assert list(beatline.watch(record)) == events


def test_a_files_units_stand_unless_others_are_given(tmp_path, patient):
    (path := tmp_path / "a.csv").write_text("ecg (uV)\n" + as_lines(patient.signal / 50))
    recording = beatline.read(path, fs=200)
    for given in ((path, 200), (recording,)):
        assert len(beatline.analyze(*given).beats) == 0
        assert len(beatline.analyze(*given, units="mV").beats) == len(patient.beats)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda path: beatline.read(path), "add fs=HZ$"),
        (lambda path: beatline.analyze(path, 200, lead="V5"), "has no lead 'V5'"),
        (lambda path: beatline.read(path, lead=1.5), "lead must be a name or an index"),
        (lambda path: beatline.read(path, fs="200"), "must be a number"),
        (lambda path: beatline.read(path, decimal=","), "one of point, comma"),
        (lambda path: beatline.read(path.parent / "none"), "does not exist"),
        (lambda path: beatline.read(path.parent / "raw"), 'need protocol="int16"'),
        (lambda path: beatline.read("polar://"), "use beatline.watch"),
        (lambda path: beatline.read(7), "not int"),
        (lambda path: beatline.analyze([0.0]), "fs must be a number in Hz, not None"),
        (lambda path: beatline.analyze([0.0], 200, lead="II"), "signals of a file"),
        (lambda path: beatline.analyze(Recording(np.ones((9, 9)), 200)), "must be one lead"),
        (lambda path: beatline.watch(path, duration=-1), "duration must be a number"),
        (lambda path: beatline.watch(path, method="x"), "method must be one of"),
        (lambda path: beatline.analyze(path, 200).plot(9), "nothing to plot from 9"),
    ],
)
def test_mistakes_are_told_in_pythons_words(tmp_path, call, cause):
    (tmp_path / "a.txt").write_text("1\n3\n2\n" * 99)
    (tmp_path / "raw").write_bytes(bytes(range(256)) * 9)
    with pytest.raises(BeatlineError, match=cause):
        call(tmp_path / "a.txt")


def test_what_was_chosen_is_logged_and_only_trouble_is_a_warning(tmp_path, caplog):
    (tmp_path / "a.txt").write_text("1\n3\n2\n" * 99 + "oops\n")
    with caplog.at_level(logging.INFO, "beatline"):
        beatline.read(tmp_path / "a.txt", fs=200)
    told = [(r.levelname, "200 Hz" in r.message, "'oops'" in r.message) for r in caplog.records]
    assert told == [("INFO", True, False), ("WARNING", False, True)]


def test_a_port_is_watched_and_closed(record, patient):
    with replaying(record) as (_, port):
        events = list(beatline.watch(port, fs=200, units="uV", duration=20))
    beats = [event.time for event in events if event.type == "beat"]
    assert unmatched(beats, true_times(patient), 0, 19) == ([], [])
    assert max(beats) < 20


def test_each_table_is_a_frame_of_its_own(scripted):
    for name in ("peaks", "beats", "episodes", "quality", "hrv", "spans"):
        columns = getattr(scripted, name)
        assert columns.to_frame().shape == (len(columns), len(vars(columns))) > (0, 0)
        assert "<table" in columns._repr_html_()
    frame = scripted.beats.to_frame()
    assert (frame.label == "V").sum() == scripted.summary()["pvc_count"] > 0
    frame.loc[0, "time"] = -1
    assert scripted.beats.time[0] > 0


def test_an_episode_that_gets_worse_is_one_span_and_two_pauses_are_two(scripted):
    first, second = spans(scripted, "vt")
    (vt,) = (span for span in scripted.spans if span.name == "vt")
    assert vt == ("vt", first.start, second.end, second.end - first.start, "high", False)
    assert scripted.spans[0].start == scripted.spans.start.min()
    slow = perform([Scene("sinus", 20), Scene("sinus", 9, 50)]).signal
    limits = Limits(pause=1, brady=20)
    result = beatline.analyze(slow, 200, limits=limits)
    assert result.spans.name.tolist().count("pause") == len(spans(result, "pause")) > 3


def test_the_summary_has_the_patients_own_figures():
    patient = synthesize(120, pattern="N" * 9 + "V")
    figures, times = beatline.analyze(patient.signal, 200).summary(), true_times(patient)
    normal = np.array([beat.label == "N" for beat in patient.beats])
    nn = np.where(normal[1:] & normal[:-1], np.diff(times), np.nan)
    assert (figures["beats"], figures["pvc_count"]) == (len(times), np.sum(~normal))
    expected = {
        "heart_rate_mean": 60 / np.diff(times).mean(),
        "sdnn": np.nanstd(nn, ddof=1),
        "rmssd": np.sqrt(np.nanmean(np.diff(nn) ** 2)),
        "longest_pause": np.diff(times).max(),
    }
    assert {name: figures[name] for name in expected} == pytest.approx(expected, rel=0.02)


def test_the_longest_pause_takes_in_an_asystole():
    script = [Scene("sinus", 20), Scene("asystole", 2), Scene("sinus", 20), Scene("asystole", 7)]
    recording = perform([*script, Scene("sinus", 20)])
    figures = beatline.analyze(recording.signal, 200).summary()
    assert figures["longest_pause"] == pytest.approx(np.diff(true_times(recording)).max(), abs=0.02)
    assert (figures["pause_count"], figures["asystole_count"]) == (2, 1)


@pytest.mark.parametrize("method", ["default", "qrs", "cho2009"])
@pytest.mark.parametrize("length", [0, 3, 300, 9000])
def test_any_result_has_the_same_keys_and_is_ready_for_json(scripted, method, length):
    for signal in (np.full(length, np.nan), perform().signal[:length]):
        result = beatline.analyze(signal, 200, method=method)
        figures = result.summary()
        assert json.loads(json.dumps(figures, allow_nan=False)).keys() == scripted.summary().keys()
        assert list(result.spans.to_frame()) == [
            "name",
            "start",
            "end",
            "duration",
            "priority",
            "interrupted",
        ]
        if length:
            pyplot.close(result.plot())


def test_the_plot_has_the_trace_the_labels_and_the_episodes_at_any_zoom(scripted, tmp_path):
    figure, signal = scripted.plot(), perform().signal
    trace, _, lanes = figure.axes
    assert {"vf", "asystole", "af", "unreadable"} < {t.get_text() for t in lanes.get_yticklabels()}
    assert np.nanmax(trace.lines[0].get_ydata()) == signal[np.isfinite(signal)].max()
    assert "Ventricular" in [text.get_text() for text in trace.get_legend().get_texts()]
    trace.set_xlim(30, 40)
    assert np.array_equal(trace.lines[0].get_ydata()[:2000], signal[6000:8000])
    seen = (scripted.beats.time >= 30) & (scripted.beats.time <= 40)
    assert [text.get_text() for text in trace.texts] == scripted.beats.label[seen].tolist()
    figure.savefig(tmp_path / "a.png")
    pyplot.close(figure)


def test_importing_it_stays_light():
    code = "import sys, beatline; print(beatline.__version__, *sys.modules)"
    said, *loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert said == version("beatline")
    assert not {"numpy", "numba", "pandas", "matplotlib", "serial", "bleak"} & set(loaded)
