"""The time from starting a process to its first result, with and without compiled code."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from beatline.evaluation.tables import Cell, Table
from detectors import RATE
from recordings import Recording

_REPEATS = 5
_SECONDS = 10  # enough for a beat, so that the models are loaded too
_PEER = (
    f"import sys, numpy, sleepecg; sleepecg.detect_heartbeats(numpy.loadtxt(sys.argv[1]), {RATE})"
)


def measure(recording: Recording) -> Table:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "ecg.txt"))
        np.savetxt(path, recording.signal[: _SECONDS * RATE], "%.3f")
        run = ["-m", "beatline", "run", path, "--fs", str(RATE), "--json"]

        def seconds(arguments: list[str]) -> float:
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
            subprocess.run(
                [sys.executable, *arguments], env=environment, check=True, capture_output=True
            )
            return time.perf_counter() - start

        times = {"beatline run, the first time": seconds(run)}
        for name, arguments in {"beatline run": run, "sleepecg": ["-c", _PEER, path]}.items():
            times[name] = min(seconds(arguments) for _ in range(_REPEATS))
    rows: list[dict[str, Cell]] = [{"what": name, "seconds": took} for name, took in times.items()]
    return Table(f"From start to exit, for {_SECONDS} s of ECG", rows)
