"""Error counts on the databases. A change that moves one changes docs/accuracy.md as well."""

import pytest

from beatline.evaluation import cho2009
from beatline.evaluation.beats import Confusion
from beatline.evaluation.datasets import expand
from beatline.evaluation.records import Trial, score_records

RULES = Trial(classifier="rules")


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("records", "trial", "qrs", "ventricular"),
    [PINS],
)
def test_missed_and_false_beats(records, trial, qrs, ventricular):
    gross = sum(score_records(expand(list(records), print), trial, print), Confusion())
    assert (gross.qrs.missed, gross.qrs.false) == qrs
    assert (gross.ventricular.missed, gross.ventricular.false) == ventricular
