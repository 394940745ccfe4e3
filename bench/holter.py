"""Time and memory for `beatline report` on all the records, joined end to end."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas

from beatline.cli.console import notify
from beatline.cli.recorder import Recorder
from beatline.evaluation.records import read_recording
from beatline.evaluation.tables import Cell, Table
from beatline.sources.source import Source

# A child's peak of memory starts at its parent's, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(records: list[str]) -> Table:
    first = read_recording(records[0], None, notify)
    source = Source("day", first.fs, first.units, (block for block in [first.signal]))
    with tempfile.TemporaryDirectory() as name:
        record, text, samples = Path(name, "day"), Path(name, "day.csv"), 0
        with closing(Recorder(record, source)) as recorder:
            for each in records:
                signal = read_recording(each, None, notify).signal
                recorder.show(signal, [])
                times = np.round((samples + np.arange(len(signal))) / first.fs, 3)
                table = pandas.DataFrame({"time": times, "ecg (mV)": signal})
                table.to_csv(text, mode="a", header=not samples, index=False)
                samples += len(signal)
        rows = [_row("WFDB", record), _row("CSV with a time column", text)]
    return Table(f"A report of {samples / first.fs / 3600:.1f} hours at {first.fs:g} Hz", rows)


def _row(kind: str, path: Path) -> dict[str, Cell]:
    report = [sys.executable, "-m", "beatline", "report", os.fspath(path), "--force"]
    start = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", _MEASURE, *report], cwd=path.parent)
    megabytes = int(peak) >> (20 if sys.platform == "darwin" else 10)
    return {"file": kind, "seconds": time.perf_counter() - start, "MB": megabytes}
