"""Helpers that several test files share."""

import json
import subprocess
import sys
from collections import namedtuple
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import wfdb

from beatline import analyze
from beatline.sources.opening import open_source
from beatline.sources.source import Options
from beatline_sim.scenario import perform, starts

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "stored"
COMMAND = [sys.executable, "-m", "beatline"]
PATIENCE = 180  # seconds; only a hang takes this long

Span = namedtuple("Span", "start end priority reported")


def true_times(recording):
    return np.array([beat.time for beat in recording.beats])


def unmatched(found, expected, start=0.0, end=np.inf, tolerance=0.05):
    """The expected times that were missed, and the found ones that are false."""

    def without_partner(times, others):
        inside = [time for time in times if start <= time <= end]
        return [t for t in inside if np.sum(np.abs(np.asarray(others) - t) <= tolerance) != 1]

    return without_partner(expected, found), without_partner(found, expected)


def write_record(folder, name, recording, rhythms=()):
    """`rhythms` has a (time, WFDB's name) for each change."""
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
    marks = [(beat.time, beat.label, "") for beat in recording.beats]
    marks += [(time, "+", f"({rhythm}") for time, rhythm in rhythms]
    times, symbols, notes = map(list, zip(*sorted(marks), strict=True))
    samples = np.rint(np.array(times) * recording.fs).astype(int)
    wfdb.wrann(name, "atr", samples, symbols, aux_note=notes, write_dir=str(folder))
    return folder / name


def write_script(folder, name, script, seed=0):
    notes = {"af": "AFIB", "vt": "VT", "vf": "VF", "asystole": "ASYS"}
    rhythms = [(at, notes.get(s.name, "N")) for at, s in zip(starts(script), script, strict=True)]
    return write_record(folder, name, perform(script, 250, seed), rhythms)


def as_lines(signal):
    """mV as whole microvolts, one a line."""
    return "".join(f"{round(value * 1000)}\n" for value in signal)


def beatline(*arguments, **options):
    options.setdefault("input", "")
    command = [*COMMAND, *map(str, arguments)]
    options.setdefault("timeout", PATIENCE)
    result = subprocess.run(command, capture_output=True, text=True, **options)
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


@contextmanager
def replaying(record, *arguments):
    with started("replay", record, "--speed", 200, *arguments) as device:
        yield device, device.stdout.readline().strip()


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


def spans(result, name):
    events = [e for e in result.events() if e.type == "episode" and e.name == name]
    assert [e.state == "start" for e in events] == [True, False] * (len(events) // 2)
    pairs = zip(events[::2], events[1::2], strict=True)
    return [Span(start.time, end.time, start.priority, start.reported) for start, end in pairs]


def read(path, notes=None, **options):
    """The source, and all of its samples."""
    source = open_source(
        str(path), Options(**options), [].append if notes is None else notes.append
    )
    return source, np.concatenate(list(source.blocks))


def tables(*arguments):
    return json.loads(beatline("evaluate", *arguments, "--json").stdout)
