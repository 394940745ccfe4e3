"""The `hrv` event in integers is that of the host's floats and of ONNX Runtime."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor

import kernels
from beatline import BeatlineError, Hrv
from beatline.core.base import forest
from beatline.core.base.units import FINE_RATE
from beatline.core.rhythm import hrv_measures
from beatline.core.rhythm.hrv_measures import SCALES, HrvResult, HrvWork
from beatline.core.rhythm.hrv_window import INTERVALS, LONGEST_INTERVAL, LONGEST_NN, HrvWindow
from beatline.engine import hrv
from beatline.engine.event_rows import each_window
from beatline.engine.models import HRV, SVM
from beatline.engine.plan import bind, make_plan
from beatline.evaluation.datasets import SVDB52, expand
from beatline.evaluation.records import read_intervals
from beatline.papers.kim2016 import training
from beatline_models.export import export
from beatline_models.inference import from_bytes, shipped
from beatline_sim.firmware.pack_forest import pack_forest
from checked_integers import CheckedRecord
from integer_hrv import assert_same_measures, make_event

pytestmark = pytest.mark.xdist_group("integer_hrv")  # so that it is compiled once
WINDOW, WORK, RESULT = HrvWindow.dtype, HrvWork.dtype, HrvResult.dtype
compiled = kernels.compiled(make_event)


@cache
def packed():
    return pack_forest(make_plan().models[HRV])[0]


def as_windows(intervals, widths):
    windows = np.zeros(len(intervals), WINDOW)
    windows["intervals"], windows["widths"] = np.rint(intervals).clip(1, LONGEST_INTERVAL), widths
    return windows


def compare_with_host(windows):
    """Give, for each event, whether `abnormal` is the same too."""
    agree, work, result = [], np.zeros(1, WORK)[0], np.zeros(1, RESULT)[0]
    expected = each_window(windows, make_plan().parts.hrv)
    for window, measures in zip(windows.copy(), expected, strict=True):
        assert compiled(window, work, packed(), result) == bool(measures)
        if measures:
            event = Hrv(0, 0, *measures)
            assert_same_measures(result, event)
            agree.append(result["abnormal"] == event.abnormal)
    return agree


@pytest.mark.slow
@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("records", [["mitdb"], SVDB52], ids=["mitdb", "svdb52"])
def test_annotated_beats_give_the_hosts_events(records):
    agree = []
    for name in expand(records, print):
        reference = read_intervals(name, print)
        ends = np.arange(INTERVALS, len(reference.samples), INTERVALS)
        beats = ends[:, None] + np.arange(-INTERVALS, 1)
        intervals = np.diff(np.take(reference.samples, beats)) * FINE_RATE / reference.fs
        is_normal = np.take(reference.labels, beats) == "N"
        agree += compare_with_host(as_windows(intervals, 18 * is_normal))
    assert len(agree) > 2500
    assert np.mean(agree) >= 0.995


def test_windows_of_any_size_and_spread_give_the_hosts_measures():
    random, shape = np.random.default_rng(0), (3000, INTERVALS)
    means, spreads = LONGEST_INTERVAL ** random.random((2, shape[0], 1))
    patterns = [
        random.normal(size=shape),
        random.random(shape) < 0.05,
        np.cos(np.arange(INTERVALS) * np.pi * random.integers(1, 17, (shape[0], 1)) / 16),
    ]
    intervals = means + spreads * np.choose(random.integers(3, size=means.shape), patterns)
    is_normal = random.random((shape[0], INTERVALS + 1)) > random.random(means.shape) ** 4
    assert len(compare_with_host(as_windows(intervals, 18 * is_normal))) > 2000


def extremes(longest):
    """The largest and the least variance, differences, sums and share of the mean."""
    places = np.arange(INTERVALS)
    shapes = [places < 0, places == 9, places < 16, places % 2 == 0, places % 4 < 2]
    levels = (1, longest), (longest, 1), (1, 2), (longest, longest - 1)
    return [np.where(shape, other, usual) for shape in shapes for usual, other in levels]


def test_extreme_intervals_never_overflow_the_measures():
    for intervals in extremes(LONGEST_INTERVAL):
        for kept in (INTERVALS, 10, 3):
            chosen = np.arange(INTERVALS) < kept
            window, work = as_windows(intervals[None], 0)[0], CheckedRecord(WORK)
            window["intervals"] *= chosen
            result = CheckedRecord(RESULT)
            hrv_measures.measure(CheckedRecord.of(window), work)
            hrv_measures.write(result, work)
            expected = hrv.measure(intervals[None] / FINE_RATE, chosen[None])[0]
            assert_same_measures(result, Hrv(0, 0, *expected, False))


def test_extreme_windows_never_overflow_and_match_the_compiled():
    model, events = CheckedRecord.of(packed()), 0
    for window in as_windows(np.array(extremes(LONGEST_NN - 1)), 2**15 - 1):
        checked, result = CheckedRecord(RESULT), np.zeros(1, RESULT)[0]
        is_made = make_event(CheckedRecord.of(window), CheckedRecord(WORK), model, checked)
        assert compiled(window, np.zeros(1, WORK)[0], packed(), result) == is_made
        assert list(checked.differences(result)) == []
        events += is_made
    assert events > 10


def own_model(estimator, rows, answers, **card):
    card = replace(shipped(HRV).card, **card)
    return bind(from_bytes(export(estimator.fit(rows, answers), card, rows), "own.onnx"))


def decisions(bound, measures):
    model = CheckedRecord.of(pack_forest(bound)[0])
    whole = np.rint(measures * list(SCALES.values())).astype(int)
    return np.array([forest.is_above(model, row) for row in whole.tolist()])


def test_an_own_forest_keeps_its_features_and_its_threshold():
    measures = np.random.default_rng(0).uniform(0, 3, (1000, len(SCALES)))
    rows = measures[:, [7, 0]]
    answers = 5 + 7 * (rows[:, 0] > 1) - 2 * (rows[:, 1] > 2)  # 3, 5, 10 or 12
    card = {"features": ["sd1_sd2", "mean_nn"], "operating_points": {"default": [11.0]}}
    bound = own_model(training.forest(0, 10, 24), rows, answers, **card)
    expected = bound.margins(measures)[:, 0] > 0
    assert 0.3 < expected.mean() < 0.6
    assert np.mean(decisions(bound, measures) == expected) > 0.99


@pytest.mark.parametrize("answer", [0, 1])
def test_a_forest_without_a_split_gives_its_one_answer(answer):
    rows = np.eye(len(SCALES))
    bound = own_model(training.forest(0, 3), rows, np.full(len(rows), answer))
    assert decisions(bound, rows).tolist() == [answer] * len(rows)


def test_a_model_that_is_no_forest_is_refused():
    with pytest.raises(BeatlineError, match="does not hold a forest"):
        pack_forest(make_plan().models[SVM])


@pytest.mark.parametrize(
    ("trees", "leaves", "cause"),
    [(50, 100, "fewer or smaller trees"), (1, 2048, "a tree of 2048 leaves")],
)
def test_a_forest_beyond_the_format_is_refused(trees, leaves, cause):
    rows = np.random.default_rng(0).random((leaves, len(SCALES)))
    bound = own_model(ExtraTreesRegressor(trees, random_state=0), rows, rows[:, 0])
    with pytest.raises(BeatlineError, match=cause):
        pack_forest(bound)
