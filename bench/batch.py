"""How `beatline batch` scales over cores and Dask workers, and its memory on a long recording."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatline.cli.console import notify
from beatline.evaluation.records import read_recording
from beatline.evaluation.tables import Cell, Table
from processes import free_port, start

# Recordings, and the seconds in each. Either archive keeps a core busy for about 20 s.
ARCHIVES = {"half hours": (288, 1800), "strips": (2000, 30)}
_LONG = {"an hour": (1, 3600), "a day": (1, 86400)}
_GAIN = 200  # steps in a mV, as in MIT-BIH
_PATIENCE = 60  # seconds for a cluster to start
_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
# Of the largest process. This one's own peak would be passed on to a child of its own.
_PEAK = (
    "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL);"
    "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss >> (20 if sys.platform == 'darwin' else 10))"
)


def measure(records: list[str], archives: tuple[str, ...] = (*ARCHIVES, *_LONG)) -> Table:
    recordings = [read_recording(name, None, notify) for name in records]
    signal = np.concatenate([np.nan_to_num(each.signal * _GAIN).round() for each in recordings])
    rows: list[dict[str, Cell]] = []
    for name in archives:
        with tempfile.TemporaryDirectory() as folder:
            count, seconds = (ARCHIVES | _LONG)[name]
            _write(Path(folder), signal.astype("<i2"), recordings[0].fs, count, seconds)
            rows += _rows(Path(folder), name if count == 1 else f"{count} {name}", count > 1)
    return Table("beatline batch, from start to exit", rows)


def _write(folder: Path, signal: NDArray[np.int16], fs: float, count: int, seconds: int) -> None:
    length = round(seconds * fs)
    for number in range(count):
        samples = signal[np.arange(number * length, (number + 1) * length) % len(signal)]
        samples.tofile(folder / f"{number}.dat")
        header = f"{number} 1 {fs:g} {length}\n{number}.dat 16 {_GAIN} 16 0 0 0 0 ECG\n"
        (folder / f"{number}.hea").write_text(header)


def _rows(folder: Path, archive: str, is_shared_out: bool) -> Iterator[dict[str, Cell]]:
    def row(on: str, seconds: float, alone: float, peak: int | None) -> dict[str, Cell]:
        figures = {"seconds": seconds, "speed-up": alone / seconds, "MB": peak}
        return {"archive": archive, "on": on, **figures}

    _run(folder, "--include", "0.hea", "--duration", "1")  # it may have to compile
    alone, peak = _run(folder, "--jobs", "1")
    yield row("1 job", alone, alone, peak)
    if is_shared_out:
        seconds, peak = _run(folder, "--jobs", "2")
        yield row("2 jobs", seconds, alone, peak)
        for workers in (1, 2):
            with _cluster(workers) as address:
                seconds, _ = _run(folder, "--scheduler", address)
            yield row(f"{workers} Dask worker(s)", seconds, alone, None)


def _run(folder: Path, *options: str) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as out:
        batch = [sys.executable, "-m", "beatline", "batch", os.fspath(folder), "-o", out, *options]
        began = time.perf_counter()
        peak = subprocess.check_output([sys.executable, "-c", _PEAK, *batch])
        return time.perf_counter() - began, int(peak)


@contextmanager
def _cluster(workers: int) -> Iterator[str]:
    """Its address, once they have all joined."""
    from distributed import Client

    port, dask = free_port(), (sys.executable, "-m", "dask")
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        start(stack, *dask, "scheduler", "--port", str(port), *_LOOPBACK)
        for _ in range(workers):
            start(stack, *dask, "worker", address, "--nthreads", "1", "--no-nanny", *_LOOPBACK)
        with Client(address, timeout=_PATIENCE) as client:
            client.wait_for_workers(workers, timeout=_PATIENCE)
        yield address
