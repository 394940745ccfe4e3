"""Error counts on the databases. A change that moves one changes docs/accuracy.md as well."""

import json
from collections import Counter

import pytest

from beatline.engine.plan import make_plan
from beatline.evaluation.alarms import LISTING, is_raised, read_alarms
from beatline.evaluation.beats import Confusion
from beatline.evaluation.datasets import expand
from beatline.evaluation.episodes import EpisodeScore
from beatline.evaluation.listings import find_listing
from beatline.evaluation.records import Trial, score_records
from support import beatline, tables

RULES = {"classifier": "rules"}
# For the classes N, A, O and ~.
STRIPS = {
    "with_v_or_s": [4.86, 45.3, 50.12, 8.16],
    "with_alarm": [0.36, 1.71, 1.2, 2.04],
    "with_af": [0.71, 83.76, 5.28, 2.04],
    "verdict_f1": [90.02, 79.84, 75.31, 73.68],
    "time_noisy": [0.99, 2.03, 3.43, 48.87],
    "beats_q": [3.24, 3.56, 4.07, 29.69],
}


def scores(records, **settings):
    return list(score_records(expand(records, print), Trial(make_plan(**settings)), print))


def beats(records, **settings):
    return sum((score.beats for score in scores(records, **settings)), Confusion())


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("records", "settings", "qrs", "ventricular"),
    [
        (["mitdb"], {}, (91, 17), (174, 151)),
        (["nstdb"], {}, (835, 1199), (312, 528)),
        (["mitdb"], RULES, (102, 31), (310, 200)),
        (["nstdb"], RULES, (997, 2163), (244, 2602)),
        (["svdb"], RULES, (112, 84), (573, 437)),
        (["mitdb"], {"method": "qrs"}, (296, 164), (6101, 0)),
        (["nstdb"], {"method": "qrs"}, (972, 4576), (2262, 0)),
        (["mitdb"], {"method": "cho2009"}, (436, 1002), (1320, 2040)),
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
    [("svm", [49, 45, 424, 399, 286, 0]), ("lee2008", [74, 4676, 1717, 2170, 235, 1192])],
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
    assert false == [0, 1, 0, 0]
    assert nstdb.total("vt_alarms", "false") == 1
    assert af_figures(mitdb) == pytest.approx([92.3, 78.5, 97.5], abs=0.2)
    afdb = sum((score.af_from_intervals for score in scores(["afdb"])), EpisodeScore())
    assert af_figures(afdb) == pytest.approx([98.3, 97.24, 98.32], abs=0.1)


@pytest.mark.usefixtures("data")
def test_vf_on_the_records_that_it_learnt_from():
    """This guards against a change. The accuracy is what `beatline train` cross-validates."""
    gross = sum((score.episodes for score in scores(["cudb27", "vfdb16"])), EpisodeScore())
    missed = gross.total("vf_time", "seconds") - gross.total("vf_time", "true_seconds")
    false = gross.total("vf_time", "other_seconds") - gross.total("vf_time", "clear_seconds")
    assert (missed, false) == pytest.approx((276, 375), abs=5)
    assert gross.total("vf_alarms", "false") == pytest.approx(32, abs=1)


def af_figures(score):
    """Se, +P and Sp, by duration."""
    shares = ("true", "seconds"), ("true", "called_seconds"), ("clear", "other_seconds")
    return [score.percent("af", f"{part}_seconds", whole) for part, whole in shares]


@pytest.mark.usefixtures("data")
def test_bedside_alarms():
    alarms, plan = read_alarms(find_listing("alarms", LISTING)), make_plan()
    wrong = Counter(alarm.true for alarm in alarms if is_raised(alarm, plan, None) != alarm.true)
    assert (wrong[True], wrong[False]) == pytest.approx((18, 23), abs=1)


@pytest.mark.usefixtures("data")
def test_the_held_out_hand_held_strips():
    rows = {row["class"]: row for row in tables("cinc2017")[0]["rows"]}
    figures = {column: [rows[name][column] for name in "NAO~"] for column in STRIPS}
    assert figures == {column: pytest.approx(row, abs=0.3) for column, row in STRIPS.items()}


@pytest.mark.usefixtures("data")
def test_hard_strips_and_qrs_widths():
    hard, widths = (table["rows"] for table in tables("cpsc2019", "ludb"))
    assert [(row["qrs_missed"], row["qrs_false"]) for row in hard] == [(10, 6), (16, 6)]
    columns = "error_mean_ms", "error_sd_ms", "wide_read_wide", "narrow_read_narrow"
    assert [widths[0][column] for column in columns] == pytest.approx(
        [4.33, 13.13, 66.46, 97.65], abs=0.1
    )


def test_a_dancers_chest_strap(data):
    result = beatline("run", data / "devices/movesense_exercise.csv", "--json")
    events = [json.loads(line) for line in result.stdout.splitlines()]
    early = [round(e["time"]) for e in events if e.get("label") in ("S", "V", "F")]
    assert early == [564, 564]
    # Before the strap is on there is no ECG, and the dance passes the limit for `tachy`.
    assert {e["name"] for e in events if e["type"] == "episode" and e["time"] > 20} == {"tachy"}
