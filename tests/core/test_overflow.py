"""The kernels, run uncompiled on checked integers, never leave 32 bits and match the compiled."""

from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given, settings

from beatline.core.base import network
from beatline.core.base.clocks import STAMP_MASK
from beatline.core.base.filters import INPUT_MASK
from beatline.core.base.kernel import record
from beatline.core.base.units import FINE_STEPS, MISSING
from beatline.core.stages import Profile
from beatline.engine.beat_loops import LOOPS
from beatline.engine.plan import make_plan
from beatline.engine.stream import Models, Stream
from beatline.engine.workspace import AVERAGES, BEATS, WINDOWS, workspace
from beatline.papers.cho2009 import method as cho2009
from beatline_sim.scenario import perform
from checked_integers import CheckedRecord, Word
from kernels import before_models, take_beat, take_intervals, take_window
from signals import signals

METHODS = {
    **{profile.name: (LOOPS[profile], before_models(profile)) for profile in Profile},
    "cho2009": (cho2009.METHOD.loop, before_models(Profile.PEAKS, cho2009.STAGES, cho2009.State)),
}
LARGEST = 2**31 - 1


def test_checked_integers_notice_overflow():
    state = CheckedRecord(record(small=np.int16, values=(np.int32, 2)))
    state.small = 2**15 - 1
    with pytest.raises(OverflowError):
        state.small += 1
    with pytest.raises(OverflowError):
        _ = 2**17 * state.small * 2
    with pytest.raises(KeyError):
        _ = state.values[-1]


@cache
def shipped_weights():
    return make_plan().parts.network


def finish_network(weights, work):
    """Checked integers would take minutes. `test_quantised` runs it on those, for these limits."""
    values = np.array([int(work.inputs[i]) for i in range(len(work.inputs))])
    assert np.abs(values).max() <= network.LARGEST_VALUE
    for name in weights.dtype.names:
        layer = weights[name]
        sums = layer["weights"].reshape(-1, len(values)) @ values + layer["biases"]
        values = (sums >> network.WEIGHT_BITS).clip(0, network.LARGEST_VALUE)
        for index, value in enumerate(values.tolist() if name != "last" else []):
            getattr(work, name)[index] = value
    return Word(int(sums[0] >> network.WEIGHT_BITS))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=40)
@given(signal=signals(sizes=[50, 1000, 1000, 2**21, 2**23, 2**28, LARGEST], longest=900))
@example(signal=np.tile(np.repeat([2.0**28, 0, -(2.0**28)], [9, 60, 9]), 30))
@example(signal=np.tile(np.repeat([2.0**28, -(2.0**28)], 8), 100))
def test_no_input_overflows(method, signal):
    whole = np.nan_to_num(signal).clip(-LARGEST, LARGEST).astype(np.int32)
    samples = np.where(np.isfinite(signal), whole & INPUT_MASK, MISSING)
    (loop, stages), weights = METHODS[method], shipped_weights()
    checked = CheckedRecord(loop.state["core"])
    with patch.multiple(network, begin=lambda *_: None, finish=finish_network):
        for sample in samples.tolist():
            stages(checked, weights[0], [Word(sample)])

    stream = Stream(loop, 200, "uV", Models(network=weights))
    stream.beat_stage["blanking"]["gain"] = 0  # `test_blanker` checks that stage
    stream.feed(np.where(samples == MISSING, np.nan, samples))
    assert list(checked.differences(stream.beat_stage["core"][0])) == []


def monitored(signal):
    """The first state after the models, the beats and windows that it takes, and its last."""
    stream, rows = make_plan().start(200, "mV"), []
    first, run_rhythm = stream.rhythm_stage["core"][0].copy(), stream._run_rhythm

    def listen(*arguments):
        rows.extend(row for of in (BEATS, WINDOWS, AVERAGES) for row in workspace.table(of).copy())
        return run_rhythm(*arguments)

    stream._run_rhythm = listen
    stream.feed(signal)
    return first, sorted(rows, key=lambda row: row["sample"]), stream.rhythm_stage["core"][0]


def changes(state, rows, start):
    found = []
    for row in rows:
        episodes = state.rhythm.episodes
        episodes.now = (start + int(row["sample"])) & STAMP_MASK
        if "position" in row.dtype.names:
            row["age"] = max(row["sample"] - row["position"] // FINE_STEPS, 0)
            (take_beat if "rr" in row.dtype.names else take_intervals)(state, CheckedRecord.of(row))
        else:
            take_window(state, CheckedRecord.of(row))
        given = (episodes.changes[i] for i in range(episodes.count))
        found += [(row["sample"], n.subject, n.state, n.value, n.age) for n in given]
        episodes.count = 0
    return found


@settings(max_examples=60)
@given(signal=signals(sizes=[0.05, 1, 1, 30, 4e3, 1e12], longest=3000))
@example(signal=perform().signal)
def test_no_input_overflows_the_monitor(signal):
    first, rows, last = monitored(signal)
    checked = CheckedRecord.of(first)
    changes(checked, rows, 0)
    assert list(checked.differences(last)) == []


@pytest.mark.slow
def test_the_wrap_of_the_monitors_clock_changes_no_alarm():
    first, rows, _ = monitored(perform().signal)
    settled = 10 * 200
    expected = [
        change for change in changes(CheckedRecord.of(first), rows, 0) if change[0] > settled
    ]
    assert len(expected) > 15
    for second in range(45, 170, 5):
        found = changes(CheckedRecord.of(first), rows, STAMP_MASK - second * 200)
        assert [change for change in found if change[0] > settled] == expected
