"""Error counts on the databases. A change that moves one changes docs/accuracy.md as well."""

from collections import Counter

import pytest

from beatline.engine.plan import make_plan
from beatline.evaluation.alarms import LISTING, is_raised, read_alarms
from beatline.evaluation.beats import Confusion
from beatline.evaluation.datasets import expand
from beatline.evaluation.episodes import EpisodeScore
from beatline.evaluation.listings import find_listing
from beatline.evaluation.records import Trial, score_records

RULES = {"classifier": "rules"}


def scores(records, **settings):
    return list(score_records(expand(records, print), Trial(make_plan(**settings)), print))


def beats(records, **settings):
    return sum((score.beats for score in scores(records, **settings)), Confusion())


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("records", "settings", "qrs", "ventricular"),
    [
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
    assert (gross.ventricular.missed, gross.ventricular.false) == ventricular


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("classifier", "expected"),
    [("svm", [59, 51, 417, 547, 278, 1]), ("lee2008", [84, 4686, 1712, 3191, 235, 1193])],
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
    assert af_figures(mitdb) == pytest.approx([95.3, 78.3, 97.4], abs=0.2)
    afdb = sum((score.af_from_intervals for score in scores(["afdb"])), EpisodeScore())
    assert af_figures(afdb) == pytest.approx([98.3, 97.3, 98.4], abs=0.1)


@pytest.mark.usefixtures("data")
def test_vf_on_the_records_that_it_learnt_from():
    """This guards against a change. The accuracy is what `beatline train` cross-validates."""
    gross = sum((score.episodes for score in scores(["cudb27", "vfdb16"])), EpisodeScore())
    missed = gross.total("vf_time", "seconds") - gross.total("vf_time", "true_seconds")
    false = gross.total("vf_time", "other_seconds") - gross.total("vf_time", "clear_seconds")
    assert (missed, false) == pytest.approx((235, 303), abs=5)
    assert gross.total("vf_alarms", "false") == pytest.approx(33, abs=1)


def af_figures(score):
    """Se, +P and Sp, by duration."""
    shares = ("true", "seconds"), ("true", "called_seconds"), ("clear", "other_seconds")
    return [score.percent("af", f"{part}_seconds", whole) for part, whole in shares]


@pytest.mark.usefixtures("data")
def test_bedside_alarms():
    alarms, plan = read_alarms(find_listing("alarms", LISTING)), make_plan()
    wrong = Counter(alarm.true for alarm in alarms if is_raised(alarm, plan, None) != alarm.true)
    assert (wrong[True], wrong[False]) == pytest.approx((16, 33), abs=1)
