"""A device's stages in their order, and the most instructions that each takes on a Cortex-M4.

The costs are the most that were counted on hostile input, rounded up. They hold for models of the
shipped sizes, and for a dot product that takes one value at a time, as a plain C build's does.
"""

import numpy as np
from numpy.typing import NDArray

from beatline.core import decision_stages as decision
from beatline.core.rhythm import waveform, windows

# The decision's stages lie between SAMPLE and MEASURE_BEAT, and a window's from WINDOW on.
SAMPLE, MEASURE_BEAT = decision.NO_BEAT, decision.CONFIRMED
LABEL_BEAT, BEAT_MODEL, AF_MODEL, BEAT_RHYTHM = range(MEASURE_BEAT + 1, MEASURE_BEAT + 5)
HRV_OF_ALL, HRV_MODEL, CHOOSE_NN, HRV_OF_NN, WINDOW = range(BEAT_RHYTHM + 1, BEAT_RHYTHM + 6)
WINDOW_MODEL = WINDOW + windows.CLOSED
WINDOW_RHYTHM = WINDOW_MODEL + 1

_UNIT = 250  # instructions, so that a cost fits a byte
BUDGET = 28_000 // _UNIT  # for one push
MOVING_HISTORY = 7000 // _UNIT  # the part of a sample's cost that only one out of range has


def _costs(whole: bool) -> NDArray[np.int8]:
    costs = np.zeros(WINDOW_RHYTHM + 1, int)
    costs[SAMPLE] = 1000 + MOVING_HISTORY * _UNIT
    costs[decision.SHAPE] = 20_000 if whole else 10_000
    costs[decision.SIZES] = 5000
    costs[decision.NETWORK_INPUTS] = 12_500
    costs[decision.NETWORK] = 25_000
    # Each of these weighs one candidate, or one gap, against all before it.
    for rows in costs[decision.SEARCH : decision.CHOICE], costs[decision.GAP : decision.LEVELS]:
        rows[:] = 500 + 250 * np.arange(len(rows))
    costs[decision.CHOICE] = 3000
    costs[decision.LEVELS] = 7000 if whole else 1500
    costs[MEASURE_BEAT] = 12_500
    costs[LABEL_BEAT] = 19_000 if whole else 14_000
    costs[BEAT_MODEL] = 24_000
    costs[AF_MODEL] = 8000
    costs[BEAT_RHYTHM] = costs[WINDOW_RHYTHM] = 3000
    costs[HRV_OF_ALL:WINDOW] = 21_000
    costs[WINDOW + windows.FACTS] = 2000
    of_waveform = costs[WINDOW + windows.WAVEFORM : WINDOW + windows.CONCLUSION]
    of_waveform[:] = 23_000  # half of an autocorrelation
    of_waveform[waveform.WAVE] = of_waveform[waveform.SLOPES] = 18_500
    of_waveform[waveform.ENVELOPE], of_waveform[waveform.ENVELOPE_PERIOD] = 7000, 1000
    costs[WINDOW + windows.CONCLUSION] = 500
    costs[WINDOW_MODEL] = 16_000
    assert costs.max() <= BUDGET * _UNIT
    return (costs[: None if whole else BEAT_MODEL] // _UNIT).astype(np.int8)


WHOLE_COSTS, RULES_COSTS = _costs(whole=True), _costs(whole=False)
