from datetime import datetime, time

import numpy as np
import pytest
import wfdb

from beatline import BeatlineError
from beatline_sim.patient import synthesize
from support import read

COUNTS = np.rint(synthesize(10, 250).signal * 200).astype("<i2")
MV = COUNTS / 200


@pytest.fixture
def write(tmp_path):
    def run(name, header, counts=COUNTS):
        (tmp_path / f"{name}.hea").write_text(header, "utf-8")
        (tmp_path / f"{name}.dat").write_bytes(counts.tobytes())
        return tmp_path / name

    return run


@pytest.mark.parametrize(
    ("first", "file", "start"),
    [
        ("a 1 250 2500 10:20:30 02/01/2020", "a.dat", datetime(2020, 1, 2, 10, 20, 30)),
        ("a.dat 1 250 2500 02-Jan-2020 10:20:30", "a.dat", datetime(2020, 1, 2, 10, 20, 30)),
        ("a 1 250 2500 10:20:30 2020", "a.dat", time(10, 20, 30)),
        ("a 1 250 2500 10:20:30 02/01/199", "a.dat", time(10, 20, 30)),
        ("a 1 250 2500 8:04:00", "a.dat", time(8, 4)),
        ("a 1 250 2500 0:0:0", "a.dat", None),
        ("a 1 250 2500 25:61:00 31/02/2020", "a.dat", None),
        ("made/a 1 250 2500", "made/a.dat", None),
        ("2019/100 1 250 2500", "C:\\made\\a.dat", None),
        ("a 1 250 2500", "../elsewhere/a.dat", None),
        ("a 1 250 0", "a.dat", None),
        ("a 1 250/1000(0)", "a.dat", None),
        ("\ufeff# made by hand\n\na 1", "a.dat", None),
    ],
)
def test_a_header_with_a_known_fault_is_read(write, first, file, start):
    source, samples = read(write("a", f"{first}\r\n{file} 16 200/mV 16 0 0 0 0 Lead II\r\n"))
    assert (source.lead, source.fs, source.units, source.start) == ("Lead II", 250, "mV", start)
    assert np.array_equal(samples, MV)


def test_microvolts_are_not_read_as_volts(write):
    source, samples = read(write("a", "a 1 250 2500\na.dat 16 0.2/µV 16 0 0 0 0 II\n"))
    assert (source.units, samples.tolist()) == ("uV", pytest.approx(MV * 1000))


def test_a_length_of_0_is_found_from_a_packed_file_of_two_leads(tmp_path):
    scales = {"fmt": ["212"] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2}
    leads = np.column_stack([-MV, MV])
    wfdb.wrsamp("a", 250, ["mV"] * 2, ["ABP", "II"], leads, write_dir=tmp_path, **scales)
    (tmp_path / "a.hea").write_text((tmp_path / "a.hea").read_text().replace(" 2500", " 0", 1))
    assert np.array_equal(read(tmp_path / "a")[1], MV)


def test_segments_keep_their_units_after_a_gap_and_through_a_change(write):
    write("one", "one 1 250 2500\none.dat 16 200/mV 16 0 0 0 0 II\n")
    write("two", "two 1 250 2500\ntwo.dat 16 0.2/uV 16 0 0 0 0 II\n")
    write("other", "other 1 250 2500\nother.dat 16 200/NU 16 0 0 0 0 PLETH\n")
    write("layout", "layout 2 250 0\n~ 0 1/NU 16 0 0 0 0 PLETH\n~ 0 1/NU 16 0 0 0 0 II\n")
    gap = np.full(2500, np.nan)
    for header, parts in {
        "a/3 1 250 7500\n~ 2500\none 2500\ntwo 2500\n": [gap, MV, MV],
        "a/5 2 250 10000\nlayout 0\n~ 2500\none 2500\nother 2500\ntwo 2500\n": [gap, MV, gap, MV],
    }.items():
        source, samples = read(write("a", header))
        assert (source.lead, source.units) == ("II", "mV")
        assert samples == pytest.approx(np.concatenate(parts), nan_ok=True)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("a 100000 250 9\n" + "a.dat 16\n" * 100_000, "100000 signals, and the limit is 1024"),
        ("a 1 250 9\n" + "a.dat 16\n" * 500_000, "over 4 MB"),
        ("a 1 250 9\n" + "a.dat 16\n" * 100_000, "declares 1 signals, and lists 100000"),
        ("a 2 250 2500\na.dat 16\n", "declares 2 signals, and lists 1"),
        ("a 1 0 2500\na.dat 16\n", "at 0 Hz"),
        ("a 0 250 2500\n", "holds no signal"),
        ("a 1 250 2500\nb.dat 16\n", "cannot read .*b.dat"),
        ("a 1 250 2500\na.dat 16 200/mmHg 16 0 0 0 0 ABP\n", "has no ECG signal, only ABP"),
        ("a/1 1 250 9\na 9\n", "holds no signal"),
        ("<html>", "no WFDB header"),
    ],
    ids=lambda value: value[:24],
)
def test_a_header_that_cannot_be_used_is_refused(write, header, cause):
    with pytest.raises(BeatlineError, match=cause):
        read(write("a", header))
