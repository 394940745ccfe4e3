"""The time from starting a process to its first result, with and without compiled code."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from subprocess import PIPE

import numpy as np

from beatline import BeatlineError
from beatline.evaluation.tables import Cell, Table
from beatline_sim.benchmark.detectors import RATE
from beatline_sim.benchmark.recordings import Recording

_REPEATS = 5
_SECONDS = 10  # enough for a beat, so that the models are loaded too
_SCRIPT = f"""
import sys, numpy, beatline
print(beatline.analyze(numpy.loadtxt(sys.argv[1]), {RATE}).beats.time)
"""
_PEER = f"""
import sys, numpy, sleepecg
print(sleepecg.detect_heartbeats(numpy.loadtxt(sys.argv[1]), {RATE}))
"""


def measure(recording: Recording) -> Table:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "ecg.txt"))
        np.savetxt(path, recording.signal[: _SECONDS * RATE], "%.3f")
        run = ["-m", "beatline", "run", path, "--fs", str(RATE), "--json"]
        script = ["-c", _SCRIPT, path]
        times = {
            "beatline run, the first time": _until_output(run, folder),
            "a script with analyze, the first time": _until_output(script, f"{folder}/other"),
        }
        for name, arguments in {"beatline run": run, "sleepecg": ["-c", _PEER, path]}.items():
            times[name] = median(_until_output(arguments, folder) for _ in range(_REPEATS))
    rows: list[dict[str, Cell]] = [{"what": name, "seconds": took} for name, took in times.items()]
    return Table(f"From the start to the first result, on {_SECONDS} s of ECG", rows)


def _until_output(arguments: list[str], cache: str) -> float:
    command, environment = (
        [sys.executable, "-u", *arguments],
        os.environ | {"NUMBA_CACHE_DIR": cache},
    )
    start = time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=PIPE, stderr=PIPE) as process:
        assert process.stdout
        line, seconds = process.stdout.readline(), time.perf_counter() - start
        _, problem = process.communicate()
    if process.returncode or not line:
        raise BeatlineError(f"{' '.join(arguments)} failed: {problem.decode()}")
    return seconds
