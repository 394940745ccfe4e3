"""Error counts on the databases. A change that moves one changes docs/accuracy.md as well."""

import pytest

from beatline._plan import make_plan
from beatline.evaluation.beats import Confusion
from beatline.evaluation.datasets import expand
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
