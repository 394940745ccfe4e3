"""The time from starting a process to its first result, with and without compiled code."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from beatline.evaluation.tables import Cell, Table

_REPEATS = 5
_PEER = "import sleepecg, numpy; sleepecg.detect_heartbeats(numpy.arange(999.0) % 160, 200)"


def measure() -> Table:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "second.txt")
        path.write_text("".join(f"{value % 160}\n" for value in range(200)))
        run = ["-m", "beatline", "run", str(path), "--fs", "200", "--json"]

        def seconds(arguments: list[str]) -> float:
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
            subprocess.run(
                [sys.executable, *arguments], env=environment, check=True, capture_output=True
            )
            return time.perf_counter() - start

        times = {"beatline run, the first time": seconds(run)}
        for name, arguments in {"beatline run": run, "sleepecg": ["-c", _PEER]}.items():
            times[name] = min(seconds(arguments) for _ in range(_REPEATS))
    rows: list[dict[str, Cell]] = [{"what": name, "seconds": took} for name, took in times.items()]
    return Table("From start to exit, for a moment of ECG", rows)
