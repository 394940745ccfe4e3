"""The kernels, run uncompiled on checked integers, never leave 32 bits and match the compiled."""

import numpy as np
import pytest
from hypothesis import example, given, settings

from beatline._methods import METHODS, OUTPUTS
from beatline.core import filters, pipeline
from beatline.core.kernel import record
from beatline.core.units import MISSING
from beatline.papers import cho2009
from shadow import Shadow, Word
from signals import signals

STEPS = {"default": pipeline.step, "cho2009": cho2009.step}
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
    shadow = Shadow(METHODS[method].state)
    for sample in samples.tolist():
        filters.take(shadow.filters, [Word(sample)], 0)
        STEPS[method](shadow)

    state = np.zeros(1, METHODS[method].state)
    room = tuple(np.empty(len(samples), row).view(np.uint8) for row in OUTPUTS)
    METHODS[method].run(state.view(np.uint8), samples, 0, room, np.zeros(len(room), np.int32))
    assert list(shadow.differences(state[0])) == []
