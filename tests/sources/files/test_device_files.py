"""Files that people saved from real devices. The counts of beats are model-labelled, on plots."""

import numpy as np
import pytest

from beatline import BeatlineError, analyze
from beatline import read as read_recording
from support import read

# What must be added, then the lead, the rate, the units, the number of samples and the last one.
READ = {
    "ad8232_ms_adc.csv": (None, "valor_ADC", 976.6, "counts", 60_000, 335),
    "ad8232_sd_one_line_1.txt": (100, "ECG", 100, "counts", 2496, 359),
    "ad8232_sd_one_line_2.txt": (100, "ECG", 100, "counts", 3589, 336),
    "apple_watch_decimal_comma_1.csv": (None, "ECG", 511.68, "uV", 15_350, 19.94),
    "apple_watch_decimal_comma_2.csv": (None, "ECG", 511.68, "uV", 15_350, 36.722),
    "apple_watch_en.csv": (None, "ECG", 512.508, "uV", 15_375, -15.319),
    "arduino_ehealth_us_volts.csv": (None, "ecg_measurement", 256.3, "counts", 2719, 1.686217),
    "bitalino_vendor_sample.txt": (None, "A2 (RAW)", 1000, "counts", 22_350, 498),
    "edf_faros180.EDF": (None, "ECG", 500, "uV", 39_000, 159),
    "edf_generator_12ch.edf": (None, "ECG", 200, "uV", 12_000, 0.015259),
    "mitbih_kaggle_100.csv": (360, "MLII", 360, "counts", 1000, 947),
    "olimex_p2_nsr.bin": (125, "CH1", 125, "counts", 6700, 230),
    "openbci_gui_cyton_EEG_not_ecg.txt": (None, "EXG Channel 0", 250, "uV", 521, 155_611.3),
    "polar_h10_ios_recorder.txt": (130, "ECG", 130, "counts", 7923, 92),
    "rdsamp_100s_pv.txt": (None, "MLII (mV)", 360, "mV", 360, -0.375),
    "rdsamp_test01_raw.txt": (500, "column 1", 500, "counts", 4000, -26),
}
REFUSED = {
    "edf_annotations_only.edf": "holds no signal, only annotations",
    "labchart_no_ecg.txt": r"has no ECG signal, only PushSWE \(V\), Flow",
    "mitbih_kaggle_100annotations.txt": "is a list with a row each 0.79 s, not an ECG",
    "mitbih_kaggle_beat_rows.csv": "a row for each sample, not for each beat",
}


def analysis(data, name, **options):
    source, samples = read(data / "devices" / name, fs=READ[name][0], **options)
    return analyze(samples, source.fs, source.units)


@pytest.mark.parametrize("name", READ)
def test_the_samples(data, name):
    added, lead, fs, units, count, last = READ[name]
    if added:
        with pytest.raises(BeatlineError, match="add --fs HZ"):
            read(data / "devices" / name)
    source, samples = read(data / "devices" / name, fs=added)
    assert (source.lead, source.fs, source.units) == (lead, pytest.approx(fs, abs=0.1), units)
    assert (np.isfinite(samples).sum(), samples[-1]) == (count, pytest.approx(last, rel=1e-5))


@pytest.mark.parametrize("name", REFUSED)
@pytest.mark.parametrize("fs", [None, 360])
def test_what_is_no_ecg_stream_is_refused(data, name, fs):
    with pytest.raises(BeatlineError, match=REFUSED[name]):
        read(data / "devices" / name, fs=fs)


@pytest.mark.parametrize(
    ("name", "beats", "rate"),
    [
        ("ad8232_sd_one_line_1.txt", 46, 112),
        ("apple_watch_decimal_comma_1.csv", 35, 70),
        ("apple_watch_decimal_comma_2.csv", 38, 77),
        ("apple_watch_en.csv", 24, 49),
        ("arduino_ehealth_us_volts.csv", 14, 83),
        ("bitalino_vendor_sample.txt", 29, 79),
        ("mitbih_kaggle_100.csv", 4, 74),
        ("olimex_p2_nsr.bin", 61, 72),
        ("polar_h10_ios_recorder.txt", 67, 66),
        ("rdsamp_test01_raw.txt", 12, 92),
    ],
)
def test_the_beats(data, name, beats, rate):
    result = analysis(data, name)
    assert len(result.beats) == pytest.approx(beats, rel=0.04, abs=1)
    assert 60 / np.nanmedian(result.beats.rr) == pytest.approx(rate, abs=1)
    assert set(result.episodes.priority) <= {"low"}


ODD_HEADERS = "dashed_date", "folder_in_name", "short_year", "year_alone", "zero_length"


@pytest.mark.parametrize(
    ("name", "lead", "fs", "units", "seconds", "beats"),
    [
        ("polar_packet_clocks.csv", "ecg_uV", 130, "uV", 60.08, 75),
        ("kardia_sinus.atc", "I", 300, "mV", 30, 40),
        ("kardia_af.atc", "I", 300, "mV", 30, 30),
        ("kardia_6_lead.atc", "I", 300, "mV", 30, 38),
        ("ishne_holter.ecg", "I", 1000, "mV", 95.57, 94),
        ("viatom_one_line.txt", "II", 125, "mV", 30, 36),
        ("biopac.acq", "EKG - ERS100C", 1000, "mV", 61.89, 68),
        *((f"wfdb_odd_headers/{name}.hea", "MLII", 360, "mV", 10, 13) for name in ODD_HEADERS),
    ],
)
def test_a_file_that_needs_nothing_added(data, name, lead, fs, units, seconds, beats):
    """Here the counts of beats are the detector's own, and guard against a change."""
    found = read_recording(data / "devices" / name)
    assert (found.lead, found.fs, found.units) == (lead, fs, units)
    assert found.duration == pytest.approx(seconds, abs=0.01)
    assert units != "mV" or 0.3 < np.ptp(found.signal) < 6
    result = analyze(found)
    assert len(result.beats) == pytest.approx(beats, abs=1)
    assert (result.verdict == "af") == (name == "kardia_af.atc")


@pytest.mark.parametrize(
    "names",
    [
        ("bitalino_vendor_sample.h5", "bitalino_vendor_sample.txt"),
        ("edf_odd_version.edf", "edf_generator_12ch.edf"),
    ],
)
def test_two_files_of_one_recording_agree(data, names):
    one, other = (read_recording(data / "devices" / name) for name in names)
    assert (one.lead, one.fs, one.start) == (other.lead, other.fs, other.start)
    assert np.array_equal(one.signal, other.signal)


def test_the_leads_of_a_kardia_obey_einthoven(data):
    leads = (read_recording(data / "devices/kardia_6_lead.atc", lead=n) for n in ("I", "II", "III"))
    one, two, three = (lead.signal for lead in leads)
    assert one + three == pytest.approx(two, abs=0.002)


@pytest.mark.parametrize("name", ["ad8232_ms_adc.csv", "edf_faros180.EDF"])
def test_hum_without_a_heart_is_no_signal_and_no_alarm(data, name):
    result = analysis(data, name)
    assert (result.quality.state.tolist(), len(result.episodes)) == (["no_signal"], 0)
    assert result.quality.reported[0] < 7


def test_a_generators_pulses_of_60_microvolts_are_beats_only_with_an_unknown_gain(data):
    notes = []
    read(data / "devices/edf_generator_12ch.edf", notes)
    assert "spans only 0.079 mV" in notes[-1]
    recording = read_recording(data / "devices/edf_generator_12ch.edf", units="counts")
    beats = analyze(recording).beats
    assert beats.rr[2:] == pytest.approx(np.ones(len(beats) - 2), abs=0.01)  # the first is cut
    assert len(beats) >= 59
