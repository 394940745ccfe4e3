import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from beatline import BeatlineError
from beatline.sources.devices import protocols
from beatline.sources.files.formats import edf
from beatline_sim.patient import synthesize
from support import read

MV = synthesize(200, 250).signal.round(3)  # more than one piece
TIME = np.arange(len(MV)) / 250
OTHER = np.cos(TIME)


def write_edf(path, kind=edfio.Edf, signal=edfio.EdfSignal):
    signals = [
        signal(OTHER[::10], 25, label="Resp"),
        signal(MV, 250, label="ECG II", physical_dimension="mV"),
    ]
    kind(signals, annotations=[edfio.EdfAnnotation(1, None, "awake")]).write(path)
    return path


@pytest.mark.parametrize("kinds", [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_edf_and_bdf_are_read_in_pieces_whatever_their_name(tmp_path, monkeypatch, kinds):
    monkeypatch.setattr(edf, "_READ_BYTES", 9000)
    source, samples = read(write_edf(tmp_path / "night.rec", *kinds))
    assert (source.lead, source.fs, source.units) == ("ECG II", 250, "mV")
    assert samples == pytest.approx(MV, abs=1e-4)


def test_a_break_in_an_edf_is_missing_samples(tmp_path):
    content = write_edf(tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    header = int(content[184:192])
    size = (len(content) - header) // 200
    (tmp_path / "a.edf").write_bytes(content[: header + 5 * size] + content[header + 8 * size : -9])
    notes = []
    samples = read(tmp_path / "a.edf", notes)[1]
    expected = np.where((TIME >= 5) & (TIME < 8), np.nan, MV)[:-250]
    assert samples == pytest.approx(expected, abs=1e-4, nan_ok=True)
    assert "cut short: it has 196 of its 200" in notes[0]


@pytest.mark.parametrize(
    "array",
    [
        MV,
        MV[:, None].astype(">f8"),
        np.column_stack([np.arange(len(MV)), MV, OTHER]),
        np.asfortranarray(np.column_stack([TIME, MV])),
        np.vstack([TIME, MV]),
        np.rec.fromarrays([TIME, OTHER, MV], names="time,x,ecg"),
    ],
    ids=["flat", "big-endian", "indexed", "fortran", "rows", "fields"],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert np.array_equal(read(tmp_path / "a.npy", fs=250)[1], MV)


@pytest.mark.parametrize("rate", [{"fs": 250}, {"t": TIME}])
def test_npz(tmp_path, rate):
    np.savez_compressed(tmp_path / "a.npz", who="me", x=OTHER, ecg_mv=MV, **rate)
    source, samples = read(tmp_path / "a.npz")
    assert (source.fs, source.units, samples.tolist()) == (250, "mV", MV.tolist())


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([print]), "holds object"),
        (MV * 1j, "holds complex"),
        (np.ones((500, 187)), "at most 64 channels"),
        (np.ones((9, 9, 9)), "has the shape"),
        (np.empty(0), "holds no samples"),
    ],
)
def test_other_arrays_are_refused(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(BeatlineError, match=cause):
        read(tmp_path / "a.npy", fs=250)


def test_a_wfdb_record_gives_its_ecg_at_its_own_rate(tmp_path):
    names = {"units": ["mmHg", "mV"], "sig_name": ["ABP", "II"], "samps_per_frame": [1, 2]}
    scales = {"fmt": ["16", "16"], "adc_gain": [1000, 1000], "baseline": [0, 0]}
    wfdb.wrsamp("bed", 125, e_p_signal=[OTHER[::2], MV], write_dir=tmp_path, **names, **scales)
    source, samples = read(tmp_path / "bed")
    assert (source.lead, source.fs, samples.tolist()) == ("II", 250, MV.tolist())


@pytest.mark.parametrize("name", protocols.NAMES)
def test_a_capture_is_recognised(tmp_path, name):
    (tmp_path / "capture").write_bytes(protocols.load(name).encode(MV * 1000, 0))
    protocol = "int16" if name == "int16" else None  # it has no mark, and a file is not guessed at
    assert np.corrcoef(read(tmp_path / "capture", fs=250, protocol=protocol)[1], MV)[0, 1] > 0.9999


def test_a_signal_too_small_for_its_units_gets_the_remedy(tmp_path):
    notes = []
    np.save(tmp_path / "a.npy", MV)
    read(tmp_path / "a.npy", notes, fs=250, units="uV")
    assert "add --units counts" in notes[-1]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    np.save(folder / "a.npy", np.column_stack([TIME, MV])[:900])
    np.savez(folder / "a.npz", ecg=MV[:900], fs=250)
    write_edf(folder / "a.edf")
    return folder, [path.read_bytes()[:20_000] for path in sorted(folder.iterdir())]


@settings(max_examples=500)
@given(
    st.integers(0, 2), st.lists(st.tuples(st.integers(8, 1100), st.sampled_from(b"09-. (e\xff")))
)
def test_a_damaged_header_gives_samples_or_a_refusal(originals, kind, edits):
    folder, contents = originals
    content = bytearray(contents[kind])
    for position, value in edits:
        content[position] = value
    (folder / "damaged").write_bytes(content)
    try:
        outcome = read(folder / "damaged")[1].ndim == 1
    except BeatlineError as error:
        outcome = "damaged" in str(error)  # the file is named
    assert outcome
