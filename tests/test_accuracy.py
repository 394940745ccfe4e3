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
        (["mitdb"], RULES, (112, 31), (317, 205)),
        (["nstdb"], RULES, (1017, 2249), (257, 2751)),
        (["svdb"], RULES, (108, 85), (573, 442)),
        (["mitdb"], Trial(method="cho2009"), (437, 1003), (1302, 2063)),
    ],
)
def test_missed_and_false_beats(records, trial, qrs, ventricular):
    gross = sum(score_records(expand(records, print), trial, print), Confusion())
    assert (gross.qrs.missed, gross.qrs.false) == qrs
    assert (gross.ventricular.missed, gross.ventricular.false) == ventricular
