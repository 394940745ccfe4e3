"""Runs as rxr counts them, episodes as epicmp does, and the alarms' delays."""

import pytest

from beatline import BeatlineError, Episode
from beatline.analysis.spans import Spans
from beatline.engine.columns import from_events
from beatline.evaluation.alarms import read_alarms
from beatline.evaluation.episodes import MISSED, epicmp, score_episodes
from beatline.evaluation.runs import compare_runs
from beatline.sources.files.annotations import Annotations
from beatline_sim.scenario import Scene
from support import assert_refused, beatline, tables, write_script

SINUS = Scene("sinus", 30)


def beats(labels, fibrillation=()):
    """One a second. A space is none."""
    samples = [100 * index for index, label in enumerate(labels) if label != " "]
    return Annotations(100, samples, list(labels.replace(" ", "")), list(fibrillation))


def runs(reference, test, start=0):
    counts = compare_runs(reference, test, start)
    return {
        kind: tuple(counts[kind, what] for what in ("reference", "found", "test", "true"))
        for kind in {kind for kind, _ in counts}
    }


def score(rhythms, *calls):
    """Calls are (name, start, when that was reported, end), and all times whole seconds."""
    events = [Episode(start, at, name, "start", "high") for name, start, at, _ in calls]
    events += [Episode(end, end + 1, name, "end", "high") for name, _, _, end in calls]
    episodes = from_events(sorted(events, key=lambda event: event.reported), []).episodes
    return score_episodes(Annotations(1, [], [], [], rhythms), episodes, 100, 0)


def test_a_run_is_matched_by_one_that_reaches_its_kind():
    reference, test = beats("NVFNVVVNVVVVVVN"), beats("NVVNVVNNVVVVVNN")
    expected = {"couplet": (1, 1, 2, 2), "short": (1, 0, 1, 1), "long": (1, 0, 0, 0)}
    assert runs(reference, test) == expected
    assert runs(reference, test, start=2)["couplet"] == (0, 0, 1, 1)


def test_fibrillation_is_a_long_run():
    assert runs(beats("NNN     VN", [(250, 750)]), beats("NNNVVVVVVN")) == {"long": (1, 1, 1, 1)}


def test_beats_that_lead_into_fibrillation_keep_their_own_count():
    counts = runs(beats("NVV      N", [(250, 800)]), beats("NNNVVVVVVN"))
    assert counts == {"couplet": (1, 1, 0, 0), "long": (0, 0, 1, 1)}


def test_of_a_run_that_straddles_the_start_the_rest_counts():
    assert runs(beats("NVVVVN"), beats("NNNVVN"), start=3) == {"couplet": (1, 1, 1, 1)}
    fibrillating = beats("N    N", [(50, 450)])
    assert runs(fibrillating, fibrillating, start=3) == {"long": (1, 1, 1, 1)}


def test_rhythm_notes_mark_fibrillation_and_an_unreadable_stretch_ends_a_run():
    reference = beats("NVV  VVN   N")
    reference.rhythms.update(NOISE=[(250, 450)], VFL=[(750, 1050)])
    assert runs(reference, beats("N" * 12)) == {"couplet": (2, 0, 0, 0), "long": (1, 0, 0, 0)}


def test_any_overlap_finds_an_episode_and_durations_count_from_the_start():
    truths, calls = Spans.of([(0, 20), (40, 50)]), Spans.of([(19, 25), (60, 62), (61, 70)])
    assert epicmp(truths, calls, 10, 100) == {
        "episodes": 2, "found": 1, "calls": 2, "true": 1, "seconds": 20, "called_seconds": 16,
        "true_seconds": 1, "other_seconds": 70, "clear_seconds": 55,
    }  # fmt: skip


def test_af_in_flutter_is_false_unless_flutter_is_set_aside():
    result = score({"AFIB": [(0, 30)], "AFL": [(30, 60)]}, ("af", 0, 9, 40))
    assert result.percent("af", "true_seconds", "called_seconds") == 75
    assert result.percent("af", "true_seconds", "called_outside_flutter") == 100


def test_seconds_of_vt_and_noise_count_neither_way():
    rhythms = {"VT": [(10, 20)], "VF": [(20, 40)], "NOISE": [(50, 60)]}
    result = score(rhythms, ("vf", 15, 22, 35), ("vf", 55, 58, 67))
    assert result.percent("vf_time", "true_seconds", "seconds") == 100 * 15 / 20
    assert result.percent("vf_time", "clear_seconds", "other_seconds") == 100 * 53 / 60
    assert result.percent("vf_reported", "true_seconds", "seconds") == 100 * 14 / 20
    assert result.total("vf_alarms", "false") == 1


def test_a_delay_runs_from_the_onset_to_the_report():
    rhythms = {"VT": [(0, 12), (14, 18)], "VFL": [(20, 40)], "ASYS": [(50, 60), (70, 75)]}
    result = score(rhythms, ("vf", 1, 3, 11), ("asystole", 49, 55, 60))
    assert result.delays == {"vt": [3], "vf": [MISSED], "asystole": [5, MISSED]}


@pytest.mark.slow
def test_evaluate_scores_the_rhythms_of_a_record(tmp_path):
    script = SINUS, Scene("af", 90, 90), Scene("vt", 15, 160), Scene("vf", 20, 300), SINUS
    record = write_script(tmp_path, "arrest", script)
    found = {t["title"].split(",")[0]: t["rows"] for t in tables(record, "--start", 0)}
    assert found["VF on every second"][-1]["se"] >= 90
    assert found["AF by EC57"][-1]["duration_se"] >= 80
    (delays,) = (rows for title, rows in found.items() if title.startswith("Onset"))
    assert [(row["episodes"], row["in_time"]) for row in delays] == [(1, 100), (1, 100), (0, None)]

    record.with_suffix(".dat").unlink()
    (intervals,) = tables(record, "--start", 0)
    assert intervals["title"].startswith("From the records' own beats: AF")


def test_evaluate_scores_bedside_alarms(tmp_path):
    write_script(tmp_path, "stops", [SINUS, Scene("asystole", 10)])
    write_script(tmp_path, "stopped", [SINUS, Scene("asystole", 10), SINUS])
    listing = "stops,Asystole,1\r\nstopped;Asystole;0;\r\n\r\nstops,Tachycardia,1\r\n"
    (tmp_path / "ALARMS").write_text(listing, "utf-8-sig")
    (table,) = tables(tmp_path)
    assert list(table["rows"][-1].values()) == ["all", 2, 50, 1, 100, pytest.approx(200 / 7)]
    assert_refused(beatline("evaluate", tmp_path, "--classifier", "rules"), "does not raise them")


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "lists no alarms"), ("a,Asystole,1\na,Hiccup,1", "line 2 is 'a,Hiccup,1'")],
)
def test_a_bad_list_of_alarms_is_refused(tmp_path, content, cause):
    (tmp_path / "ALARMS").write_text(content)
    with pytest.raises(BeatlineError, match=cause):
        read_alarms(tmp_path / "ALARMS")
