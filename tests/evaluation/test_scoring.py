import csv

import pytest

from beatline.engine.plan import make_plan
from beatline.evaluation.beats import Tally, compare
from beatline.evaluation.records import Trial, score_record
from beatline.sources.files.annotations import Annotations


def score(reference, test, fibrillation=(), start=0):
    """Beats are {millisecond: label}."""
    return compare(
        Annotations(1000, list(reference), list(reference.values()), list(fibrillation)),
        Annotations(1000, list(test), list(test.values())),
        start,
    )


def test_the_window_is_150_ms_inclusive():
    assert score({1000: "N", 2000: "N"}, {1150: "N", 2151: "N"}).qrs == Tally(1, 2, 2)


def test_a_beat_is_matched_once_and_to_the_nearer():
    result = score({1000: "V"}, {900: "N", 1020: "V"})
    assert (result.qrs, result.ventricular) == (Tally(1, 1, 2), Tally(1, 1, 1))


def test_v_calls_on_fusion_and_unknown_beats_count_neither_way():
    reference = {1000: "F", 2000: "Q", 3000: "N", 4000: "V", 5000: "V"}
    test = {1000: "V", 2000: "V", 3000: "V", 4000: "V", 5000: "F", 6000: "V"}
    assert score(reference, test).ventricular == Tally(1, 2, 3)


def test_the_learning_period_and_fibrillation_are_left_out():
    test = {500: "N", 3000: "N", 5000: "N"}
    assert score({1000: "N", 3000: "N"}, test, [(4000, 6000)], start=2).qrs == Tally(1, 1, 1)


def test_the_counts_are_those_of_bxb(data):
    folder = data.parent / "peers" / "osea"
    if not folder.is_dir():
        pytest.skip("needs OSEA's output and bxb's counts in peers/osea, beside BEATLINE_DATA")
    with (folder / "bxb-counts.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert len(rows) == 60
    trial = Trial(make_plan(), stored=f"{folder}/{{}}.osea")
    for row in rows:
        name = row.pop("record")
        database = "nstdb" if "e" in name else "mitdb"
        result = score_record(f"{database}/{name}", trial, print).beats
        counts = [int(count) for count in row.values()]
        assert (result.qrs, result.ventricular) == (Tally(*counts[:3]), Tally(*counts[3:])), name
