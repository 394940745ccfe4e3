"""However a text was saved, it gives the same samples, or is refused with the cause."""

import json
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beatline import LEAD_OFF, BeatlineError
from beatline.sources.files.text.reader import TextReader
from beatline.sources.request import Request
from beatline.sources.source import Options
from beatline_sim.patient import synthesize
from support import read

MV = synthesize(40, 250).signal.round(3)  # long enough for the bulk reader
COUNTS = np.rint(MV * 200 + 1000).astype(int)


def rows(pattern, values=MV):
    return "".join(
        pattern.format(x=x, i=i, s=i / 250, ms=4 * i, seq=i % 16, other=(i * 7919) % 101) + "\n"
        for i, x in enumerate(values.tolist())
    )


def commas(text):
    return text.replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def run(content, notes=None, **options):
        (tmp_path / "ecg").write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / "ecg", notes, **options)

    return run


OPEN_SIGNALS = {
    "00:11": {
        "sampling rate": 250,
        "column": ["nSeq", "I1", "A1", "A2"],
        "label": ["A1", "A2"],
        "sensor": ["EMG", "ECG"],
    }
}
SAVED = {
    "seconds": ("time,ecg\n" + rows("{s},{x}"), "counts"),
    "unnamed milliseconds": (rows("{ms}\t{x}"), "counts"),
    "the clock last": ("ECG (mV),Time\n" + rows("{x},{s}"), "mV"),
    "an index and a clock": (",t,resp,EKG_mV\n" + rows("{i},{s},{other},{x}"), "mV"),
    "semicolons": ("Zeit;EKG [mV];\n" + commas(rows("{s};{x};")), "mV"),
    "spaces and decimal commas": (commas(rows("{s:.3f}  {x:.3f}")), "counts"),
    "quoted decimal commas": ("t,ecg\n" + commas(rows('"{s}"|"{x}"')).replace("|", ","), "counts"),
    "titles and empty rows": ("Ward 7,,\n2024,,\n,,\ntime,ecg,\n" + rows("{s},{x},\n,,"), "counts"),
    "times of day": ("when,ecg\n" + rows("2024-03-01T10:00:{s:06.3f}+01:00,{x}"), "counts"),
    "the serial monitor": (rows("10:00:{s:06.3f} -> {x}"), "counts"),
    "rdsamp": ("'Elapsed time','II'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:{s:06.3f}',{x}"), "mV"),
    "a damaged first time": (
        "t,x,ecg\n" + rows("{s},{other},{x}").replace("0.0", "#REF!", 1),
        "counts",
    ),
    "an empty first column": ("fs=250\nUnit,µV,x\n" + rows(",{x}"), "uV"),
    "a lead called V": ("time,V\n" + rows("{s},{x}"), "counts"),
    "a comment": ("# Sampling rate: 0.25 kHz\n# unit: mV\n" + rows("{x:e}"), "mV"),
    "Polar": (
        "Phone timestamp;sensor timestamp [ns];ecg [uV]\n"
        + rows("2024-03-01T10:00:{s:02.0f}.000;59961{ms:07}000000;{x}"),
        "uV",
    ),
    "OpenSignals": (f"# {json.dumps(OPEN_SIGNALS)}\n" + rows("{seq}\t1\t{other}\t{x}\t"), "counts"),
    "the plotter": ("ECG at 250 Hz\n" + rows("low:-2,raw:{other},ecg:{x}"), "counts"),
    "units in the cells": ("t,ecg\n" + rows("{ms} ms,{x} mV"), "mV"),
    "a minus in brackets": (re.sub(r"-([\d.]+)", r"(\1)", "t,ecg\n" + rows("{s},{x}")), "counts"),
    "a minus at the end": (re.sub(r"-([\d.]+)", r"\1-", "t,ecg\n" + rows("{s},{x}")), "counts"),
    "a count that gains its thousands": ("time_ms;ecg\n" + rows("{ms:,};{x}"), "counts"),
    "millions": ("time\tecg\n" + rows("6,{ms:07,}\t{x}"), "counts"),
    "a fence and a rule": ("```csv\nt,Ecg M V\n-,-\n" + rows("{s},{x}") + "```\n", "mV"),
    "a last column with no name": ("ecg_mv,t,\n" + rows("{x},{s},{i}"), "mV"),
    "units with a dash": ("t,resp,ecg\nms,-,-\n" + rows("{ms},{other},{x}"), "counts"),
    "one line": ("fs=250\n" + rows("{x}").replace("\n", ", "), "counts"),
    "a list": (f"fs=250\n{MV.tolist()}\n", "counts"),
    "one line of decimal commas": ("fs=250\n" + commas(rows("{x}")).replace("\n", ";"), "counts"),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", SAVED)
def test_the_file_gives_its_ecg_its_rate_and_its_units(load, form):
    source, samples = load(SAVED[form][0])
    assert (source.fs, source.units) == (250, SAVED[form][1])
    assert np.array_equal(samples, MV)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, end):
    text = ("Zeit,Kanal (µV)\n" + rows("{s},{x}")).replace("\n", end)
    source, samples = load(text.encode(encoding))
    assert (source.units, samples.tolist()) == ("uV", MV.tolist())


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp1250"])
@pytest.mark.parametrize(
    ("before", "after"),
    [(b"", b""), (b"\xfe\xe0\n", b""), (b"\xfe\0\x9d\3\n", b""), (b"", b"\0" * 3000)],
    ids=["clean", "garbage", "garbage with NUL", "padded"],
)
def test_a_logs_stray_bytes_do_not_cost_it_its_units(load, encoding, before, after):
    text = "Müller\nt (µs),ECG (µV)\n" + "".join(f"{4000 * i},{x}\n" for i, x in enumerate(MV))
    source, samples = load(before + text.encode(encoding) + after)
    assert (source.fs, source.units, samples.tolist()) == (250, "uV", MV.tolist())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("head", range(400, 404))
def test_a_pipes_head_may_end_anywhere_and_be_plainer_than_the_rest(encoding, head):
    content = ("The heart was recorded at rest\n" + "1\n2\n" * 200 + "\u22123\n").encode(encoding)
    reader = TextReader(content[:head], Request("it", Options(), [].append))
    assert reader.feed(content).tolist() == [1, 2] * 200 + [-3]


def test_a_word_processors_characters(load):
    assert load('\uff11,\n "\u22122.5" \n\n+3e2', fs=200)[1].tolist() == [1, -2.5, 300]


@pytest.mark.parametrize(
    ("rate", "unit", "row"),
    [
        ("Messrate,512,5 Hertz", "Einheit,µV", "{x}"),
        ('Fréquence d\u2019échantillonnage,"512,5\u00a0hertz"', "Unité,µV", '"{x}"'),
        ("Частота замеров,512,5 герца", "Единица,мкВ", "{x}"),
        ("サンプルレート,512.5ヘルツ", "単位,µV", "{x}"),
        ("샘플률,512.5헤르츠", "단위,µV", "{x}"),
    ],
)
def test_an_apple_watch_in_any_language(load, rate, unit, row):
    data = commas(rows(row)) if "512,5" in rate else rows(row)
    source, samples = load(
        f'Name,A\nDatum,2024-03-01 10:00:00\nA,"Watch6,2"\n{rate}\n\n{unit}\n\n{data}'
    )
    assert (source.fs, source.units, samples.tolist()) == (512.5, "uV", MV.tolist())


@pytest.mark.parametrize("separator", [";", "\t", ", "])
def test_an_apple_watchs_decimal_commas_that_a_spreadsheet_took_for_separators(load, separator):
    titles = "Name,Ann Lee\nRecorded Date,2024-03-01 10:00:00 +0100\nSample Rate,511,68 hertz\n"
    text = f"{titles}Lead,Lead I\nUnit,µV\n" + commas(rows("{x:g}"))
    source, samples = load(text.replace(",", separator))
    assert (source.fs, source.units, samples.tolist()) == (511.68, "uV", MV.tolist())
    assert (source.patient, source.start.isoformat()) == ("Ann Lee", "2024-03-01T10:00:00+01:00")


@pytest.mark.parametrize("pattern", ["{i},{x}", "{seq} {x}", '"{x:,}"', "{x:,}", "{x},{other}"])
def test_whole_numbers_beside_an_index_or_with_thousands(load, pattern):
    assert np.array_equal(load(rows(pattern, COUNTS), fs=250)[1], COUNTS)


@pytest.mark.parametrize("mark", ".,'")
def test_counts_that_reach_a_thousand_only_late(load, mark):
    counts = np.append(np.tile(COUNTS // 2, 3), [1000, 999, -1023])
    text = "t;ecg\n" + rows("{s};{x:_}", counts).replace("_", mark)
    assert np.array_equal(load(text)[1], counts)


def test_a_lead_is_chosen_among_the_signals_alone(load):
    text = "index,II,V1\n" + rows("{i},{other},{x}")
    assert all(np.array_equal(load(text, fs=250, lead=lead)[1], MV) for lead in ("1", "v1"))
    with pytest.raises(BeatlineError, match=r"it has 0 \(II\), 1 \(V1\)"):
        load(text, fs=250, lead="index")


def test_an_unclear_comma_is_asked_about(load):
    text = "12,5\n13,1\n11,7\n" * 20
    with pytest.raises(BeatlineError, match="add --decimal comma"):
        load(text, fs=200)
    assert [load(text, fs=200, decimal=mark)[1][0] for mark in ",."] == [12.5, 12]


@pytest.mark.parametrize("pattern", ["{s},{x}", "{i},{x}", "{seq},{x}"])
def test_rows_that_a_clock_skips_are_missing(load, pattern):
    lines = rows(pattern).splitlines(keepends=True)
    expected = np.where(np.arange(len(MV)) // 10 == 500, np.nan, MV)
    samples = load("".join(lines[:5000] + lines[5010:]), fs=250)[1]
    assert np.array_equal(samples, expected, equal_nan=True)


def test_a_rate_that_disagrees_is_said(load):
    notes = []
    assert load("Sample rate,256\ntime,ecg\n" + rows("{s},{x}"), notes, fs=500)[0].fs == 500
    assert "states 256 Hz, but its time column gives 250 Hz" in notes[0]
    assert "using 500 Hz as asked" in notes[1]


def test_lead_off_and_damage_keep_their_place_in_time(load):
    notes = []
    samples = load("1\n!\n2\n3-4\n5\nNaN\n", notes, fs=200)[1]
    assert np.array_equal(samples, [1, LEAD_OFF, 2, np.nan, 5, np.nan], equal_nan=True)
    assert notes[-1].endswith("line 4 is '3-4', not a number; such lines count as missing samples")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no samples"),
        (rows("{i}"), "only times or row numbers"),
        ("n,time\n" + rows("{i},{s}"), "only times or row numbers"),
        ("time,accel_x,gyro_x\n" + rows("{s},{x},{other}"), "has no ECG signal, only accel_x"),
        ("RR (ms)\n" + rows("8{other:02}"), "has no ECG signal"),
        ("time (s),x\n" + rows("{i},{x}"), "is a list with a row each 1 s"),
        (commas(rows("{s},{x}")), "commas both between its columns and in its numbers"),
        ("0.2\n0.1%\n0.3\n" * 500, "is '0.1%', not a number"),
        ("time,x,ecg\n" + rows("{s},{other},<{x}>"), "its column ecg holds '<.*>', not numbers"),
        (f"hr{'1' * 99}x,ecg\n" + ("1" * 16_000 + "x\n") * 15, "no rows of samples"),
        (("1.5," * 100 + "\n") * 100, "the limit is 64 channels"),
        ("x" * 1_000_000, "a line of over 16384 characters"),
        ("1\n2\n1\n" * 90_000 + "7" * 1_000_000, "a line of over 16384 characters"),
        ("1 3 2 " * 90_000 + "\n1 2 3\n", "several long rows"),
        ("t,x\n" + rows("{s},{x}") + "1e9,0\n", "leaps by"),
        (b"PK\x03\x04" + bytes(100), "save the sheet as CSV"),
        (np.random.default_rng(0).bytes(9000), "is in no format that Beatline knows"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_other_content_is_refused(load, content, cause):
    with pytest.raises(BeatlineError, match=cause):
        load(content, fs=200)


PIECES = st.sampled_from(
    [*'1-.,;\t\r\n!x": #e[', "23", "\n4,5\n", "0:01", "nan", "time", "1e400", "µ", "\0", "Hz"]
)


@settings(max_examples=150)
@given(st.sampled_from(list(SAVED)), st.lists(st.tuples(st.integers(0, 3000), PIECES)), st.data())
def test_splitting_damaged_text_changes_nothing(form, edits, data):
    text = SAVED[form][0][:3000]
    for position, piece in edits:
        text = text[:position] + piece + text[position + 1 :]
    content = text.encode()
    cuts = sorted(data.draw(st.lists(st.integers(0, len(content)), max_size=20)))

    def decode(edges):
        reader = TextReader(content, Request("it", Options(), [].append))
        parts = (content[a:b] for a, b in zip([0, *edges], [*edges, None], strict=True))
        return np.concatenate([*map(reader.feed, parts), reader.finish()])

    with suppress(BeatlineError):
        assert np.array_equal(decode(cuts), decode([]), equal_nan=True)


@pytest.mark.slow
@settings(max_examples=2000)
@given(st.lists(PIECES, max_size=30), st.integers(1, 30), st.booleans())
def test_any_text_gives_samples_or_a_refusal(pieces, repeats, on_wire):
    content = "".join(pieces * repeats).encode()
    with suppress(BeatlineError):
        reader = TextReader(content, Request("it", Options(), [].append), on_wire)
        assert len(reader.feed(content)) + len(reader.finish()) <= len(content)
