import numpy as np
import pytest

from beatline import analyze
from beatline.core.heart import timing
from beatline.core.heart.timing import NN, NV, QQ, VN, VV
from beatline_sim.patient import synthesize
from support import labels, truth


@pytest.mark.parametrize("pattern", ["N", "NNNNNNV", "NNV", "NV", "NNNNNNVV", "N" * 20 + "V" * 8])
@pytest.mark.parametrize("heart_rate", [50, 72, 100])
def test_rules_find_pvcs(pattern, heart_rate):
    recording = synthesize(90, pattern=pattern, heart_rate=heart_rate)
    assert labels(recording, classifier="rules")[4:] == truth(recording)[4:]


def test_a_stream_that_starts_on_a_pvc_learns_the_right_normal():
    recording = synthesize(60, pattern="VN")
    assert labels(recording, classifier="rules")[6:] == truth(recording)[6:]


def test_an_early_beat_of_normal_shape_is_not_a_pvc():
    assert set(labels(synthesize(60, pattern="NNNNS"), classifier="rules")) == {"N"}


def test_a_swapped_lead_is_relearnt():
    signal = synthesize(240).signal
    signal[24_000:] *= -1
    beats = analyze(signal, 200, classifier="rules").beats
    assert set(beats.label[beats.time > 135]) == {"N"}


def test_cho2009_finds_pvcs_once_it_has_its_template():
    recording = synthesize(90, pattern="NNNNNNV")
    assert labels(recording, method="cho2009")[-70:] == truth(recording)[-70:]


def test_cho2009_learns_a_new_normal_shape_and_still_finds_its_pvcs():
    recording = synthesize(600, pattern="N" * 11 + "V")
    recording.signal[: 30 * 200] *= -1
    assert labels(recording, method="cho2009")[-300:] == truth(recording)[-300:]


@pytest.mark.parametrize("method", ["default", "cho2009"])
def test_a_pvc_is_wide(method):
    beats = analyze(synthesize(60, pattern="NNNNV").signal, 200, method=method).beats
    assert 0.06 <= np.median(beats.qrs_width[beats.label == "N"]) <= 0.10
    assert np.median(beats.qrs_width[beats.label == "V"]) >= 0.12


def test_timing():
    category, found = QQ, []
    for rr in [0, 160, 110, 210, 165, 110, 100, 250, 250]:
        category = timing.categorise(rr, 160, category)
        found.append(category)
    assert found == [QQ, NN, NV, VN, NN, NV, VV, VN, QQ]
