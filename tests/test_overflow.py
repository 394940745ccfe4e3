"""The kernels, run uncompiled on checked integers, never leave 32 bits and match the compiled."""

import numpy as np
import pytest
from hypothesis import example, given, settings

from beatline._methods import METHODS
from beatline._plan import make_plan
from beatline._rows import BEATS, WINDOWS, room
from beatline._stream import Judges, Stream
from beatline.core import filters, monitor, pipeline, quick, reports, windows
from beatline.core.kernel import record
from beatline.core.stamps import STAMP_MASK
from beatline.core.units import FINE_STEPS, MISSING
from beatline.papers import cho2009
from beatline.training.examples import Collector
from beatline_sim.scenario import perform
from shadow import Shadow, Word
from signals import signals

STEPS = {"default": pipeline.step, "qrs": quick.step, "cho2009": cho2009.step}
LARGEST = 2**31 - 1


def test_the_shadow_notices_overflow():
    state = Shadow(record(small=np.int16, values=(np.int32, 2)))
    state.small = 2**15 - 1
    with pytest.raises(OverflowError):
        state.small += 1
    with pytest.raises(OverflowError):
        _ = 2**17 * state.small * 2
    with pytest.raises(KeyError):
        _ = state.values[-1]


@pytest.mark.parametrize("method", STEPS)
@settings(max_examples=40)
@given(signal=signals(sizes=[50, 1000, 1000, 2**21, 2**23, 2**28, LARGEST], longest=900))
@example(signal=np.tile(np.repeat([2.0**28, 0, -(2.0**28)], [9, 60, 9]), 30))
@example(signal=np.tile(np.repeat([2.0**28, -(2.0**28)], 8), 100))
def test_no_input_overflows(method, signal):
    samples = np.where(np.isfinite(signal), np.clip(signal, -LARGEST, LARGEST), MISSING)
    samples = samples.astype(np.int32)
    shadow = Shadow(METHODS[method].state["core"])
    for sample in samples.tolist():
        filters.take(shadow.filters, [Word(sample)], 0)
        if STEPS[method](shadow, True) & reports.WINDOW:
            windows.close(shadow)

    stream = Stream(METHODS[method], 200, "uV", Judges(), Collector())
    stream.feed(np.where(samples == MISSING, np.nan, samples))
    assert list(shadow.differences(stream.finder["core"][0])) == []


def monitored(signal):
    """The first state of the monitor, the beats and windows that it takes, and its last state."""
    stream, rows = make_plan().start(200, "mV"), []
    first, watch = stream.watcher["monitor"][0].copy(), stream._watch

    def listen(*arguments):
        rows.extend([*room.table(BEATS).copy(), *room.table(WINDOWS).copy()])
        return watch(*arguments)

    stream._watch = listen
    stream.feed(signal)
    return first, sorted(rows, key=lambda row: row["sample"]), stream.watcher["monitor"][0]


def notices(state, rows, start):
    found = []
    for row in rows:
        sample = Word((start + int(row["sample"])) & STAMP_MASK)
        if "facts" in row.dtype.names:
            monitor.take_window(state, Shadow.of(row["facts"][0]), sample)
        else:
            age = max(int(row["sample"] - row["position"] // FINE_STEPS), 0)
            monitor.take_beat(state, Shadow.of(row), Word(age), sample)
        given = (state.episodes.notices[i] for i in range(state.episodes.count))
        found += [(row["sample"], n.subject, n.starts, n.value, n.age) for n in given]
        state.episodes.count = 0
    return found


@settings(max_examples=60)
@given(signal=signals(sizes=[0.05, 1, 1, 30, 4e3, 1e12], longest=3000))
@example(signal=perform().signal)
def test_no_input_overflows_the_monitor(signal):
    first, rows, last = monitored(signal)
    shadow = Shadow.of(first)
    notices(shadow, rows, 0)
    assert list(shadow.differences(last)) == []


def test_the_wrap_of_the_monitors_clock_changes_no_alarm():
    first, rows, _ = monitored(perform().signal)
    settled = 10 * 200
    expected = [notice for notice in notices(Shadow.of(first), rows, 0) if notice[0] > settled]
    assert len(expected) > 15
    for second in range(45, 170, 5):
        found = notices(Shadow.of(first), rows, STAMP_MASK - second * 200)
        assert [notice for notice in found if notice[0] > settled] == expected
