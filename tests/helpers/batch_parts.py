"""Archives for the tests of `beatline batch`, and a way to hold or crash its workers."""

import csv
import os
from contextlib import suppress
from functools import cache

import psutil
import pytest
import typer

from beatline.batch.analysis import analyze_recording
from beatline.batch.processes import Processes
from beatline.cli.commands.batch import batch
from beatline_sim.patient import synthesize
from gateway_parts import until
from support import as_lines

# Python runs it at its start. In a worker process, it acts when a file with such a name is opened.
_TRAPS = """
import os, signal, sys, time

def trap(event, arguments):
    name = os.path.basename(str(arguments[0])) if event == "open" else ""
    if name.startswith("crash"):
        os.kill(os.getpid(), signal.SIGKILL)
    if name.startswith("fault"):
        os.kill(os.getpid(), signal.SIGSEGV)
    if name.startswith("once") and not os.path.exists({release!r}):
        os.mkdir({release!r})
        os._exit(1)
    if name.startswith("hold") and not os.path.exists({release!r}):
        os.close(os.open(os.path.join({held!r}, str(os.getpid())), os.O_CREAT))
        while not os.path.exists({release!r}):
            time.sleep(0.02)

if "--process-name" in sys.orig_argv:  # as loky starts one
    sys.addaudithook(trap)
"""


class Traps:
    def __init__(self, folder):
        self._held, self._release = folder / "held", folder / "release"
        self._held.mkdir(parents=True)
        code = _TRAPS.format(held=str(self._held), release=str(self._release))
        (folder / "sitecustomize.py").write_text(code)
        self.env = with_path(folder)

    def wait_for_held(self):
        until(lambda: os.listdir(self._held))
        return [psutil.Process(int(pid)) for pid in os.listdir(self._held)]

    def release(self):
        self._release.touch()


def run_here(folder, out, **options):
    """The command with no processes, which take seconds to start: its status, and what it read."""
    read = []

    def analyze(processes, name):
        read.append(name)
        return analyze_recording(processes._job, processes._job.settings.make_plan(), name)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(typer.Exit) as end:  # noqa: PT012
        patch.setattr(Processes, "analyze", analyze)
        batch(folder, out, **options)
    return end.value.exit_code, sorted(read)


def with_path(folder):
    paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


def workers_of(parent):
    workers = []
    for child in parent.children():
        with suppress(psutil.NoSuchProcess):
            workers += [child] * ("--process-name" in child.cmdline())
    return workers


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@cache
def ecg_text(seconds=12):
    return "fs=200\necg_uV\n" + as_lines(synthesize(seconds, pattern="NNNNNV").signal)


def fill(folder, *names, seconds=12):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(ecg_text(seconds))
    return folder


def rows(out, table="summary.csv"):
    with (out / table).open(encoding="utf-8", newline="") as file:
        return {row["file"].removeprefix("./"): row for row in csv.DictReader(file)}


def statuses(out):
    return {name: row["status"] for name, row in rows(out).items()}


def contents(out):
    """All but the state."""
    paths = [*out.glob("*.csv"), *out.glob("events/**/*.jsonl")]
    return {path.relative_to(out): path.read_bytes() for path in paths}
