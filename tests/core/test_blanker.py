"""The blanker alone: what it leaves of a pulse, and that it harms nothing else."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from scipy.signal import butter, lfilter

from beatline.core.base import blanker
from beatline.core.base.units import MISSING
from beatline_sim.patient import synthesize
from checked_integers import CheckedRecord, Word
from signals import signals
from troubles import pulses, quiet, tone

LARGEST = 2**31 - 1


def cleaned(microvolts, fs):
    """On checked integers. With the number of pulses found."""
    own, found, output = CheckedRecord(blanker.Blanker), 0, []
    design = CheckedRecord.of(np.array([blanker.design_for(fs)], blanker.Design.dtype)[0])
    for sample in np.rint(microvolts).astype(int).tolist():
        output.append(int(blanker.clean(own, design, Word(sample))))
        found, own.has_found = found + int(own.has_found), 0
    return np.array(output), found


@pytest.mark.parametrize(("fs", "height"), list(product((200, 360, 2000), (2, -20, 700))))
def test_little_is_left_of_a_pulse_and_its_tail(fs, height):
    """IEC 60601-2-27's range: up to 700 mV, in pairs, with a tail of up to 2 mV."""
    for tail in (0, 0.004, 0.1) if height < 100 else (0,):
        signal = quiet(1.2, fs) + pulses([0.2, 0.35], 1.2, fs, height, tail)
        output, found = cleaned(1000 * signal, fs)
        assert found == 2
        assert np.abs(lfilter(*butter(2, (5, 20), "bandpass", fs=fs), output)).max() < 50


@pytest.mark.parametrize("fs", [128, 200, 500])
def test_an_ecg_and_hum_pass_untouched(fs):
    for extra in (0, tone(50, 0.4, 4, fs), tone(60, 3, 4, fs) * np.linspace(0, 1, 4 * fs)):
        signal = np.rint(1000 * (2 * synthesize(4, fs, pattern="NV").signal + extra))
        output, found = cleaned(signal, fs)
        assert (found, output.tolist()) == (0, signal.tolist())


def test_a_step_that_was_held_back_keeps_its_area():
    signal = np.repeat([0, 3000], 50)
    output, found = cleaned(signal, 500)
    assert (found, output[50], output.sum()) == (0, 0, signal.sum())


@given(signal=signals(sizes=[500, 5000, 2**21, 2**28, 2**29 - 1, LARGEST], longest=300))
def test_no_input_overflows_and_a_lost_one_stays_lost(signal):
    samples = np.where(np.isfinite(signal), np.clip(signal, 2 - LARGEST, LARGEST), MISSING)
    assert np.array_equal(cleaned(samples, 360)[0] == MISSING, samples == MISSING)
