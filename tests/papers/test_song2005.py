import numpy as np
import pytest

from beatline import analyze
from beatline.evaluation.records import read_recording
from beatline.papers.song2005 import method as song2005
from beatline.papers.song2005.method import APC, NSR, PVC
from beatline.papers.song2005.qrs import QrsDetector
from beatline.papers.song2005.scoring import SVT, VT, with_runs
from beatline.papers.song2005.stream import VfSwitch
from beatline.papers.song2005.wavelets import RATE, denoise
from beatline_sim.patient import synthesize
from support import spans, true_times, unmatched


@pytest.mark.parametrize(("hertz", "gain"), [(0.2, 0), (3, 1), (20, 1), (80, 0)])
def test_denoising_keeps_the_band_of_the_ecg(hertz, gain):
    wave = np.sin(2 * np.pi * hertz * np.arange(song2005.FRAME) / RATE)
    assert denoise(wave)[1000:-1000].std() / wave.std() == pytest.approx(gain, abs=0.03)


@pytest.mark.parametrize("fs", [200, 360])
def test_beats_are_found_with_the_stated_delay(fs):
    recording = synthesize(60, fs)
    beats = analyze(recording.signal, fs, method="song2005").beats
    assert unmatched(beats.time, true_times(recording), 3, 57) == ([], [])
    delays = (beats.reported - beats.time)[beats.time < 50]
    assert 2.8 <= delays.min() < delays.max() <= 5.75


@pytest.mark.parametrize("hertz", [3, 4.5, 5.5])
@pytest.mark.parametrize("size", [0.2, 1])
def test_where_there_is_no_qrs_the_peaks_of_a5_stand_in(size, hertz):
    """A sine of just 5 Hz keeps step with the transform's grid, and some crests pass for a QRS."""
    time = np.arange(song2005.FRAME) / RATE
    signal = synthesize(12, RATE).signal[: len(time)]
    signal = np.where(time < 4.3, signal, size * np.sin(2 * np.pi * hertz * time))
    times = QrsDetector().detect(denoise(signal), np.ones(len(signal), bool)) / RATE
    assert np.median(np.diff(times[times > 5])) == pytest.approx(1 / hertz, abs=0.03)


def test_more_than_three_in_a_row_are_a_tachycardia():
    kinds = np.array([APC] * 3 + [NSR] + [APC] * 4 + [PVC] * 8)
    rhythms = with_runs(kinds, np.array([0] * 13 + [1] * 3))
    assert rhythms.tolist() == [APC] * 3 + [NSR] + [SVT] * 4 + [VT] * 5 + [PVC] * 3


@pytest.mark.parametrize(
    ("needed", "waves", "expected"),
    [((1, 1), ".F..FF.", ".F..FF."), ((3, 2), "FF.FFF.F..FF", ".....FFFF...")],
)
def test_a_vf_starts_and_ends_on_waves_in_a_row(needed, waves, expected):
    switch, found = VfSwitch(*needed), ""
    for time, wave in enumerate(waves):
        switch.take(wave == "F", time)
        found += ".F"[switch.on]
    assert found == expected


@pytest.mark.usefixtures("data")
def test_lone_waves_are_no_sustained_vf_and_stay_beats():
    recording = read_recording("mitdb/233", None, print)
    signal = recording.signal[: 10 * 60 * 360]
    plain, sustained = (analyze(signal, 360, method=m) for m in ("song2005", "song2005-sustained"))
    assert len(spans(plain, "vf")) > 10
    assert spans(sustained, "vf") == []
    assert len(sustained.beats.time) >= len(plain.beats.time) + len(spans(plain, "vf"))


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("method", ["song2005", "song2005-sustained"])
def test_a_vf_that_it_was_not_trained_on_is_called(method):
    recording = read_recording("cudb/cu17", None, print)
    ((first, last),) = np.array(recording.reference.fibrillation) / recording.fs
    called = spans(analyze(recording.signal, recording.fs, method=method), "vf")
    inside = sum(max(min(vf.end, last) - max(vf.start, first), 0) for vf in called)
    assert inside > (last - first) / 2
