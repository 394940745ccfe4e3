"""Helpers that several test files share."""

import json
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import wfdb

from beatline import analyze

COMMAND = [sys.executable, "-m", "beatline"]
PATIENCE = 180  # seconds; only a hang takes this long


def true_times(recording):
    return np.array([beat.time for beat in recording.beats])


def unmatched(found, expected, start=0.0, end=np.inf, tolerance=0.05):
    """The expected times that were missed, and the found ones that are false."""

    def without_partner(times, others):
        inside = [time for time in times if start <= time <= end]
        return [t for t in inside if np.sum(np.abs(np.asarray(others) - t) <= tolerance) != 1]

    return without_partner(expected, found), without_partner(found, expected)


def write_record(folder, name, recording):
    folder.mkdir(parents=True, exist_ok=True)
    leads = np.column_stack([recording.signal, np.zeros_like(recording.signal)])
    wfdb.wrsamp(
        name,
        recording.fs,
        ["mV", "mV"],
        ["II", "V1"],
        leads,
        fmt=["16", "16"],
        adc_gain=[1000, 1000],
        baseline=[0, 0],
        write_dir=str(folder),
    )
    samples = np.rint(true_times(recording) * recording.fs).astype(int)
    labels = [beat.label for beat in recording.beats]
    wfdb.wrann(name, "atr", samples, labels, write_dir=str(folder))
    return folder / name


def as_lines(signal):
    """mV as whole microvolts, one a line."""
    return "".join(f"{round(value * 1000)}\n" for value in signal)


def beatline(*arguments, **options):
    options.setdefault("input", "")
    command = [*COMMAND, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert "Traceback" not in result.stderr
    return result


@contextmanager
def started(*arguments, **options):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)], text=True, **pipes | options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def beats_in(output):
    events = [json.loads(line) for line in output.splitlines()]
    return [event for event in events if event["type"] == "beat"]


def beat_times(output):
    return [beat["time"] for beat in beats_in(output)]


def assert_refused(result, cause):
    assert result.returncode != 0
    assert result.stdout == ""
    assert cause in " ".join(result.stderr.replace("│", " ").split())


def labels(recording, **settings):
    return "".join(analyze(recording.signal, recording.fs, **settings).beats.label)


def truth(recording):
    return "".join(beat.label for beat in recording.beats)
