"""Error counts on the databases. A change that moves one changes docs/accuracy.md as well."""

import pytest

from beatline.evaluation.beats import Confusion
from beatline.evaluation.datasets import expand
from beatline.evaluation.records import Trial, score_records

RULES = Trial(classifier="rules")


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("records", "trial", "qrs", "ventricular"),
    [
        (["mitdb"], RULES, (102, 31), (310, 200)),
        (["nstdb"], RULES, (997, 2163), (244, 2602)),
        (["svdb"], RULES, (112, 84), (573, 437)),
        (["mitdb"], Trial(method="cho2009"), (436, 1002), (1320, 2040)),
    ],
)
def test_missed_and_false_beats(records, trial, qrs, ventricular):
    gross = sum(score_records(expand(records, print), trial, print), Confusion())
    assert (gross.qrs.missed, gross.qrs.false) == qrs
    assert (gross.ventricular.missed, gross.ventricular.false) == ventricular


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("classifier", "expected"),
    [("svm", [59, 51, 417, 547, 278, 1]), ("lee2008", [84, 4686, 1712, 3191, 235, 1193])],
)
def test_missed_and_false_v_s_and_f_on_ds2(classifier, expected):
    trial = Trial(classifier=classifier)
    gross = sum(score_records(expand(["ds2"], print), trial, print), Confusion())
    tallies = gross.ventricular, gross.supraventricular, gross.fusion
    counts = [count for tally in tallies for count in (tally.missed, tally.false)]
    assert counts == pytest.approx(expected, abs=2)  # another processor may round a score otherwise
