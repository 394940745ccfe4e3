"""Made-up files of each format. Those from real devices are in `test_device_files.py`."""

import struct
import sys
from datetime import datetime, time, timedelta

import edfio
import h5py
import numpy as np
import openpyxl
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from beatline import LEAD_OFF, BeatlineError, analyze
from beatline.sources.decimation import decimated, factor_for
from beatline_sim.patient import synthesize
from support import assert_refused, beatline, read, true_times, unmatched

PATIENT = synthesize(20, 250)
MV = PATIENT.signal.round(3)
TIME = np.arange(len(MV)) / 250
OTHER = np.cos(TIME)


def kardia(path, kind="u1"):
    def block(tag, data):
        body = tag + struct.pack("<I", len(data)) + data
        return body + struct.pack("<I", int(np.frombuffer(body, kind).sum()) % 2**32)

    counts = np.rint(MV * 2000).astype("<i2")
    blocks = {
        b"info": b"2024-03-01T10:00:00.250+01:00".ljust(264, b"\0"),
        b"fmt ": struct.pack("<BHH3x", 1, 250, 500),
        b"pre ": bytes(100),
        b"ecg ": counts.tobytes(),
        b"ecg2": (-counts).tobytes(),
    }
    path.write_bytes(b"ALIVE\0\0\0\4\0\0\0" + b"".join(map(block, blocks, blocks.values())))


def ishne(path, samples=5000):
    header = bytearray(522)
    struct.pack_into(
        "<8s2x4ih40s40s20s", header, 0, b"ISHNE1.0", 4, samples, 522, 526, 1, b"Ann", b"Lee", b"7"
    )
    struct.pack_into("<3h6x4h2h", header, 138, 1, 3, 2024, 22, 30, 5, 2, 6, 11)
    struct.pack_into("<2h", header, 206, 1000, 5000)
    struct.pack_into("<h", header, 272, 250)
    counts = np.rint(np.column_stack([MV * 1000, -MV * 200])).astype("<i2")
    path.write_bytes(header + b"note" + counts.tobytes())


def matlab(path, variables=None, **options):
    with path.open("wb") as file:
        savemat(file, variables or {"t": TIME, "ecg": MV, "fs": 250, "units": "mV"}, **options)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["audio"] = np.zeros(9000)
        file["audio"].attrs["fs"] = 8000
        file.create_dataset("subject/ecg", data=MV, compression="gzip")
        file["subject/ecg"].attrs.update(sampling_rate=250, unit="mV")


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["ecg"], file["Fs"], file["units"] = MV[None], [[250.0]], np.uint16([[109], [86]])
        file["units"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def workbook(path, clock=lambda t: t):
    book = openpyxl.Workbook()
    book.active.append(["Recorded on the ward", 2024])
    sheet = book.create_sheet("Trace")
    for row in [["Patient", "Ann Lee"], [], ["time", "resp", "ECG (mV)"]]:
        sheet.append(row)
    for t, other, value in zip(TIME.tolist(), OTHER.tolist(), MV.tolist(), strict=True):
        sheet.append([clock(t), other, value])
    book.save(path)


def labchart(path):
    titles = "Interval=\t4 ms\nChannelTitle=\tFlow\tECG\nRange=\t10.0 V\t2.000 mV\n"
    rows = (
        f"{t}\t{o}\t{x}" + "\t#* cough, 2 " * int(t % 1 == 0)
        for t, o, x in zip(TIME, OTHER, MV, strict=True)
    )
    path.write_text(titles + "\n".join(rows))


def viatom(path):
    path.write_text("F-0-01,250,II,1000," + ",".join(f"{x * 1000:.0f}" for x in MV))


WRITERS = {
    "kardia": kardia,
    "kardia with signed sums": lambda path: kardia(path, "i1"),
    "ishne": ishne,
    "ishne that counts all leads": lambda path: ishne(path, 10_000),
    "matlab": matlab,
    "matlab 4": lambda path: matlab(path, {"ecg_mv": MV, "Fs": 250.0}, format="4"),
    "matlab structure": lambda path: matlab(
        path,
        {"s": {"eeg": np.ones((99, 99)), "ECG_mV": MV[:, None], "srate": 250}},
        do_compression=True,
    ),
    "matlab with labels": lambda path: matlab(
        path, {"data": [OTHER, MV], "labels": ["RSP", "EKG"], "units": ["V", "mV"], "fs": 250}
    ),
    "matlab 7.3": matlab_73,
    "hdf5": hdf5,
    "workbook": workbook,
    "workbook of dates": lambda path: workbook(
        path, lambda t: datetime(2024, 3, 1) + timedelta(0, t)
    ),
    "labchart": labchart,
    "viatom": viatom,
}


@pytest.mark.parametrize("form", WRITERS)
def test_the_file_gives_its_ecg_whatever_its_name(tmp_path, form):
    WRITERS[form](tmp_path / "file.bin")
    notes = []
    source, samples = read(tmp_path / "file.bin", notes)
    assert (source.fs, source.units, len(notes)) == (250, "mV", 1)
    assert samples == pytest.approx(MV, abs=1e-9)


def edf(path, *labels):
    signals = [edfio.EdfSignal(MV, 250, label=label, physical_dimension="mV") for label in labels]
    patient = edfio.Patient(code="7", name="Ann_Lee")
    recording = edfio.Recording(startdate=datetime(2024, 3, 1).date())
    edfio.Edf(signals, patient=patient, recording=recording, starttime=time(22, 30, 5)).write(path)


@pytest.mark.parametrize("write", [ishne, lambda path: edf(path, "V-EOG", "ECG HR", "ECG V1")])
def test_the_patient_and_the_start(tmp_path, write):
    write(tmp_path / "a")
    source = read(tmp_path / "a", lead="V1")[0]
    assert (source.patient, source.start) == ("Ann Lee (7)", datetime(2024, 3, 1, 22, 30, 5))


@pytest.mark.parametrize("version", [b"0\xa0      ", b"0\0\0\0\0\0\0\0", b"1.0     ", b"       0"])
def test_an_edf_with_any_version_gives_its_ecg_or_is_refused_without_one(tmp_path, version):
    path = tmp_path / "a"
    for labels in (["V-EOG", "ECG HR", "ECG"], ["V-EOG", "ECG HR", "A1"]):
        edf(path, *labels)
        path.write_bytes(version + path.read_bytes()[8:])
        if "ECG" in labels:
            assert read(path)[0].lead == "ECG"
    with pytest.raises(BeatlineError, match="has no ECG signal, only V-EOG, ECG HR, A1"):
        read(path)


def test_a_holter_that_is_cut_short_is_read_as_far_as_it_goes(tmp_path):
    ishne(tmp_path / "a", 6000)
    notes = []
    assert len(read(tmp_path / "a", notes)[1]) == 5000
    assert "it has 5000 of its 6000 samples" in notes[0]


def test_a_changed_byte_in_a_kardia_file_is_noticed(tmp_path):
    kardia(tmp_path / "a")
    content = bytearray((tmp_path / "a").read_bytes())
    content[999] ^= 1
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(BeatlineError, match="block 'ecg ' fails its checksum"):
        read(tmp_path / "a")


@pytest.mark.parametrize(
    ("fs", "subtype", "lower"),
    [(44_100, "PCM_16", 980), (8000, "FLOAT", 1000), (1000, "PCM_24", 1000)],
)
def test_a_sound_card_with_the_ecg_on_its_right_and_a_whine_that_would_alias(
    tmp_path, fs, subtype, lower
):
    times = np.arange(20 * fs) / fs
    whine = 0.4 * np.sin(2 * np.pi * (lower + 12) * times) * (fs > lower)
    ecg = 0.2 * np.interp(times, TIME, MV)
    soundfile.write(tmp_path / "a.wav", np.column_stack([whine, ecg + whine]), fs, subtype)
    source, samples = read(tmp_path / "a.wav")
    assert (source.lead, source.fs, source.units, len(samples)) == (
        "right",
        lower,
        "counts",
        20 * lower,
    )
    assert samples[9:-9] / 2**15 == pytest.approx(ecg[:: fs // lower][9:-9], abs=0.003)
    beats = analyze(samples, source.fs, source.units).beats.time
    assert unmatched(beats, true_times(PATIENT), 1, 19, tolerance=0.01) == ([], [])


def test_any_source_is_brought_down(tmp_path):
    times = np.arange(40_000) / 10_000
    np.savetxt(tmp_path / "a.txt", np.column_stack([times, np.interp(times, TIME, MV)]))
    np.save(tmp_path / "a.npy", np.interp(times, TIME, MV))
    for source, samples in (read(tmp_path / "a.txt"), read(tmp_path / "a.npy", fs=10_000)):
        assert (source.fs, samples[::4].tolist()) == (1000, pytest.approx(MV[:1000], abs=0.02))
    assert [fs / factor_for(fs) for fs in (2048, 2500, 11_025, 384_000)] == [1024, 1250, 1225, 1000]


def test_bringing_down_keeps_gaps_in_place_however_it_is_split():
    signal = np.ones(1003)
    signal[200:300], signal[500:600] = np.nan, LEAD_OFF
    for cuts in ([], [0, 1, 7, 250, 251, 990]):
        found = np.concatenate(list(decimated((part for part in np.split(signal, cuts)), 5)))
        assert found == pytest.approx(signal[::5], nan_ok=True)


SCP = struct.pack("<HIHHIBB6sHII", 1, 9000, 2, 0, 136, 20, 20, bytes(6), 0, 136, 7)
NAMED = {
    "DICOM": bytes(128) + b"DICM",
    "SCP-ECG": SCP,
    "HL7 aECG": b'<?xml version="1.0"?>\n<AnnotatedECG xmlns="urn:hl7-org:v3"><digits>1 2 3',
    "XML": b'<?xml version="1.0"?>\n<RestingECG>\n' + b"1\n2\n" * 99,
    "no format that Beatline knows": b"VENDOR\1\0",
}


@pytest.mark.parametrize("name", NAMED)
def test_other_formats_are_refused_by_name_and_never_read_as_bare_samples(tmp_path, name):
    (tmp_path / "a").write_bytes(NAMED[name] + np.rint(MV * 1000).astype("<i2").tobytes())
    for fs in (None, 250):
        with pytest.raises(BeatlineError, match=name):
            read(tmp_path / "a", fs=fs)


def test_standard_input_is_not_guessed_at_either(tmp_path):
    kardia(tmp_path / "a")
    (tmp_path / "b").write_bytes((tmp_path / "a").read_bytes()[8:])
    for name, cause in {"a": "Kardia recording: give its path", "b": "--protocol int16"}.items():
        with (tmp_path / name).open("rb") as file:
            assert_refused(beatline("run", "-", "--fs", 250, stdin=file, input=None), cause)


@pytest.mark.parametrize(("write", "module"), [(hdf5, "h5py"), (workbook, "openpyxl")])
def test_a_missing_extra_gets_the_command_that_installs_it(tmp_path, monkeypatch, write, module):
    write(tmp_path / "a")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(BeatlineError, match=r"pip install 'beatline\[formats\]'"):
        read(tmp_path / "a")


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    path = tmp_path_factory.mktemp("originals") / "damaged"
    writers = kardia, ishne, hdf5, workbook, lambda p: soundfile.write(p, MV / 9, 250, format="WAV")
    return path, [write(path) or path.read_bytes() for write in writers]


@settings(max_examples=300)
@given(
    st.integers(0, 4), st.lists(st.tuples(st.integers(8, 600), st.integers(0, 255))), st.booleans()
)
def test_damage_gives_samples_or_a_refusal(originals, kind, edits, is_cut):
    path, contents = originals
    content = bytearray(contents[kind][: 700 if is_cut or kind == 3 else None])
    for position, value in edits:
        content[position] = value
    path.write_bytes(content)
    try:
        outcome = read(path)[1].ndim == 1
    except BeatlineError as error:
        outcome = str(path) in str(error)
    assert outcome
