"""Apps log when a packet came, and the packet's own time. Neither is a sample's."""

from datetime import UTC, datetime

import numpy as np
import pytest

from beatline.sources.files.text.reader import TextReader
from beatline.sources.request import Request
from beatline.sources.source import Options
from beatline_sim.patient import synthesize
from support import read

EPOCH = 1_704_103_200


def logged(columns, fs=130, size=73, lost=(), late=(), write=1.2e-5, titles=True):
    """The text and the signal. The packets in `late` come together, with the last of them."""
    signal = np.rint(synthesize(90, fs).signal * 1000)
    signal = signal[: len(signal) // size * size]
    random, rows = np.random.default_rng(0), np.arange(len(signal))
    numbers = np.arange(len(signal) // size)
    arrivals = (np.where(np.isin(numbers, late), max(late, default=0), numbers) + 1.0) * size / fs
    arrivals = np.maximum.accumulate(arrivals + random.uniform(0, 0.08 * size / fs, len(numbers)))
    each = arrivals.repeat(size) + rows % size * write
    table = {
        "time": [f"{EPOCH + t:.6f}" for t in each],
        "arrival_ms": np.rint(1000 * (EPOCH + arrivals.repeat(size))).astype(int),
        "sensor_ns": 599_616_000 * 10**9 + (rows // size + 1) * size * 10**9 // fs,
        "seconds": EPOCH + rows // fs,
        "packet": rows // size,
        "ecg": signal.astype(int),
    }
    kept = ~np.isin(rows // size, lost)
    cells = zip(*(np.array(table[name])[kept] for name in [*columns, "ecg"]), strict=True)
    lines = [[*columns, "ecg"]] * titles + list(cells)
    return "".join(",".join(map(str, line)) + "\n" for line in lines), np.where(
        kept, signal, np.nan
    )


@pytest.fixture
def check(tmp_path):
    def run(columns, fs=130, **options):
        text, signal = logged(columns, fs, **options)
        (tmp_path / "log.csv").write_text(text)
        source, samples = read(tmp_path / "log.csv")
        assert source.fs == pytest.approx(fs, rel=0.004)
        assert np.array_equal(samples, signal, equal_nan=True)
        return source

    return run


CLOCKS = [["time"], ["arrival_ms"], ["sensor_ns"], ["time", "sensor_ns"], ["packet", "time"]]


@pytest.mark.slow
@pytest.mark.parametrize("columns", [*CLOCKS, ["seconds"]], ids=" ".join)
@pytest.mark.parametrize(("fs", "size"), [(130, 73), (250, 25), (500, 8)])
def test_packets_are_no_gaps(check, columns, fs, size):
    check(columns, fs, size=size)


@pytest.mark.parametrize("columns", CLOCKS, ids=" ".join)
def test_lost_packets_are_missing_and_late_ones_are_not(check, columns):
    check(columns, lost=[9, 30, 31, 33, *range(120, 140)], late=range(60, 66))


def test_a_slow_logger_and_a_table_without_names(check):
    check(["time"], write=0.003)
    check(["time", "sensor_ns"], titles=False)


def test_a_unix_time_gives_the_start(check):
    start = check(["time", "sensor_ns"]).start
    assert (start - datetime.fromtimestamp(EPOCH, UTC)).total_seconds() == pytest.approx(0, abs=1)


def test_a_sample_clock_that_often_skips_is_still_one(tmp_path):
    signal = synthesize(60, 250).signal.round(3)
    kept = np.arange(len(signal)) // 25 % 10 != 4
    np.savetxt(tmp_path / "a.csv", np.column_stack([np.arange(len(signal)) / 250, signal])[kept])
    source, samples = read(tmp_path / "a.csv")
    assert (source.fs, np.isfinite(samples).tolist()) == (250, kept.tolist())


@pytest.mark.parametrize("step", [997, 20_011])
def test_how_the_text_is_split_changes_no_gap(step):
    text, signal = logged(["time"], lost=[9, 30, 31, 33], late=range(60, 66))
    content = text.encode()
    reader = TextReader(content, Request("it", Options(), [].append))
    blocks = [reader.feed(content[at : at + step]) for at in range(0, len(content), step)]
    assert np.array_equal(np.concatenate([*blocks, reader.finish()]), signal, equal_nan=True)


@pytest.mark.parametrize("columns", CLOCKS, ids=" ".join)
def test_a_damaged_time_is_no_gap(tmp_path, columns):
    text, signal = logged(columns)
    lines = text.splitlines(keepends=True)
    for row in range(500, len(lines), 500):
        lines[row] = lines[row][1:] if row % 1000 else f"9{lines[row]}"
    (tmp_path / "log.csv").write_text("".join(lines))
    assert np.array_equal(read(tmp_path / "log.csv")[1], signal)


def test_packets_that_come_very_unevenly_still_give_their_rate(tmp_path):
    signal = np.rint(synthesize(32, 500).signal * 1000)
    ends = np.arange(16, len(signal) + 1, 16) / 500
    arrivals = np.maximum.accumulate(ends + np.random.default_rng(0).exponential(0.1, len(ends)))
    table = np.column_stack([EPOCH + arrivals.repeat(16), signal])
    np.savetxt(tmp_path / "a", table, "%.4f", header="time ecg")
    source, samples = read(tmp_path / "a")
    assert (source.fs, samples.tolist()) == (pytest.approx(500, rel=0.005), signal.tolist())
