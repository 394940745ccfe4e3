"""Error counts on the databases. A change that moves one changes docs/accuracy.md as well."""

import json
from collections import Counter

import pytest

from beatline import analyze
from beatline.engine.plan import make_plan
from beatline.evaluation import strips
from beatline.evaluation.alarms import LISTING, is_raised, read_alarms
from beatline.evaluation.beats import Confusion, compare
from beatline.evaluation.datasets import expand
from beatline.evaluation.episodes import EpisodeScore
from beatline.evaluation.listings import find_listing
from beatline.evaluation.records import Trial, score_records
from beatline_sim.benchmark import delay, recordings
from support import beatline, tables

pytestmark = pytest.mark.slow

RULES = {"classifier": "rules"}
# For the classes N, A, O and ~.
STRIPS = {
    "with_v_or_s": [4.74, 27.35, 53.0, 2.04],
    "with_alarm": [0.12, 1.71, 1.68, 0],
    "with_af": [0.59, 85.47, 5.52, 2.04],
    "verdict_f1": [89.98, 80.82, 75.87, 68.75],
    "time_noisy": [2.17, 4.23, 4.21, 69.97],
    "beats_q": [4.32, 5.02, 4.78, 48.03],
}


def scores(records, **settings):
    return list(score_records(expand(records, print), Trial(make_plan(**settings)), print))


def beats(records, **settings):
    return sum((score.beats for score in scores(records, **settings)), Confusion())


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("records", "settings", "qrs", "ventricular"),
    [
        (["mitdb"], {}, (78, 23), (172, 164)),
        (["nstdb"], {}, (891, 1260), (333, 279)),
        (["mitdb"], RULES, (102, 30), (298, 196)),
        (["nstdb"], RULES, (1004, 2185), (246, 2611)),
        (["svdb"], RULES, (111, 84), (585, 437)),
        (["mitdb"], {"method": "qrs"}, (287, 150), (6101, 0)),
        (["nstdb"], {"method": "qrs"}, (960, 4529), (2262, 0)),
        (["mitdb"], {"method": "cho2009"}, (453, 166), (327, 3233)),
    ],
)
def test_missed_and_false_beats(records, settings, qrs, ventricular):
    gross = beats(records, **settings)
    assert (gross.qrs.missed, gross.qrs.false) == qrs
    slack = 0 if settings else 2  # another processor may round an SVM's score otherwise
    found = gross.ventricular.missed, gross.ventricular.false
    assert found == pytest.approx(ventricular, abs=slack)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("classifier", "expected"),
    [("svm", [47, 60, 474, 204, 275, 3]), ("lee2008", [383, 401, 791, 990, 266, 556])],
)
def test_missed_and_false_v_s_and_f_on_ds2(classifier, expected):
    gross = beats(["ds2"], classifier=classifier)
    tallies = gross.ventricular, gross.supraventricular, gross.fusion
    counts = [count for tally in tallies for count in (tally.missed, tally.false)]
    assert counts == pytest.approx(expected, abs=2)  # another processor may round a score otherwise


@pytest.mark.usefixtures("data")
def test_false_arrests_and_af_on_whole_databases():
    mitdb, nstdb = (
        sum((score.episodes for score in scores([name])), EpisodeScore())
        for name in ("mitdb", "nstdb")
    )
    false = [
        s.total(f"{name}_alarms", "false") for s in (mitdb, nstdb) for name in ("vf", "asystole")
    ]
    assert false == [0, 2, 0, 0]
    assert nstdb.total("vt_alarms", "false") == 2
    assert af_figures(mitdb) == pytest.approx([92.3, 83.4, 98.2], abs=0.2)
    afdb = sum((score.af_from_intervals for score in scores(["afdb"])), EpisodeScore())
    assert af_figures(afdb) == pytest.approx([98.25, 97.16, 98.27], abs=0.1)


@pytest.mark.usefixtures("data")
def test_vf_on_the_records_that_it_learnt_from():
    """This guards against a change. The accuracy is what `beatline train` cross-validates."""
    gross = sum((score.episodes for score in scores(["cudb27", "vfdb16"])), EpisodeScore())
    missed = gross.total("vf_time", "seconds") - gross.total("vf_time", "true_seconds")
    false = gross.total("vf_time", "other_seconds") - gross.total("vf_time", "clear_seconds")
    assert (missed, false) == pytest.approx((209, 472), abs=5)
    assert gross.total("vf_alarms", "false") == pytest.approx(71, abs=1)


def af_figures(score):
    """Se, +P and Sp, by duration."""
    shares = ("true", "seconds"), ("true", "called_seconds"), ("clear", "other_seconds")
    return [score.percent("af", f"{part}_seconds", whole) for part, whole in shares]


@pytest.mark.usefixtures("data")
def test_bedside_alarms():
    alarms, plan = read_alarms(find_listing("alarms", LISTING)), make_plan()
    wrong = Counter(alarm.true for alarm in alarms if is_raised(alarm, plan, None) != alarm.true)
    assert (wrong[True], wrong[False]) == pytest.approx((12, 6), abs=1)


def test_the_held_out_hand_held_strips(data, tmp_path):
    listed = strips.read_strips(data / "cinc2017" / strips.LISTING)
    lines = [f"{strip.record},{strip.rhythm}\n" for strip in listed if strip.is_held_out]
    (tmp_path / strips.LISTING).write_text("".join(lines))
    rows = {row["class"]: row for row in tables(tmp_path)[0]["rows"]}
    figures = {column: [rows[name][column] for name in "NAO~"] for column in STRIPS}
    assert figures == {column: pytest.approx(row, abs=0.3) for column, row in STRIPS.items()}


@pytest.mark.usefixtures("data")
def test_hard_strips_and_qrs_widths():
    hard, widths, intervals, _ = (table["rows"] for table in tables("cpsc2019", "ludb"))
    assert [(row["qrs_missed"], row["qrs_false"]) for row in hard] == [(10, 6), (18, 6)]
    columns = "error_mean_ms", "error_sd_ms", "wide_read_wide", "narrow_read_narrow"
    assert [widths[0][column] for column in columns] == pytest.approx(
        [4.34, 13.16, 66.46, 97.58], abs=0.1
    )
    errors = [row[key] for row in intervals[:3] for key in ("error_mean_ms", "error_sd_ms")]
    assert errors == pytest.approx([1.12, 5.21, 3.9, 15.26, 4.42, 40.64], abs=0.1)


def test_a_dancers_chest_strap(data):
    result = beatline("run", data / "devices/movesense_exercise.csv", "--json")
    events = [json.loads(line) for line in result.stdout.splitlines()]
    early = [round(e["time"]) for e in events if e.get("label") in ("S", "V", "F")]
    assert early == [564, 564]
    # Model-labelled: this one is a PVC, which the dance's artifact may leave in doubt.
    (pvc,) = (e for e in events if e["type"] == "beat" and abs(e["time"] - 665.86) < 0.1)
    assert pvc["label"] == "Q"
    # Before the strap is on there is no ECG, and the dance passes the limit for `tachy`.
    assert {e["name"] for e in events if e["type"] == "episode" and e["time"] > 20} == {"tachy"}


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("records", "whole", "events"), [("ds1", (19, 20), (22, 22)), ("ds2", (17, 16), (21, 21))]
)
def test_records_whose_sdnn_and_rmssd_are_within_a_quarter(records, whole, events):
    (table,) = (table for table in tables(records) if table["title"].startswith("HRV"))
    found = [row["within_25"] for row in table["rows"] if row["measure"] in ("sdnn", "rmssd")]
    assert found == [*whole, *events]


@pytest.mark.usefixtures("data")
def test_missed_and_false_peaks_and_their_delay():
    score, delays = Confusion(), []
    for recording in recordings.load(["mitdb"]):
        peaks = analyze(recording.signal, 200).peaks
        score += compare(recording.reference, recordings.as_beats(peaks.time * 200))
        delays += delay.after_r_waves(recording, peaks.time, peaks.reported)
    assert (score.qrs.missed, score.qrs.false) == (342, 411)
    assert delay.cells(delays) == {"median_ms": 10, "p99_ms": 50, "longest_ms": 135}
