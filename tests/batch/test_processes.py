"""The command as a user starts it, with its worker processes."""

import os
import resource
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import psutil
import pytest

from batch_parts import contents, fill, has_ended, rows, statuses, with_path, workers_of
from beatline import BeatlineError
from beatline.batch import local, processes
from beatline.batch.job import Job, Settings
from beatline.sources.source import Options
from beatline_sim.patient import synthesize
from gateway_parts import until
from support import COMMAND, PATIENCE, beatline, started, write_record


@pytest.mark.slow
def test_bad_files_and_a_crash_cost_only_their_own_rows(tmp_path, patient, traps):
    folder, out = (
        fill(tmp_path / "in", "a.csv", "crash.csv", "fault.csv", "once.csv"),
        tmp_path / "out",
    )
    record = write_record(folder / "ward", "100", patient)
    os.truncate(f"{write_record(folder, 'short', patient)}.dat", 1000)
    (folder / "no rate.txt").write_text("1\n2\n1\n" * 500)
    (folder / "noise.bin").write_bytes(np.random.default_rng(0).bytes(5000))
    result = beatline("batch", folder, "--out", out, "--jobs", 2, env=traps.env)
    assert (result.returncode, result.stdout) == (3, f"{out / 'summary.csv'}\n")
    assert "3 analysed, 5 failed" in result.stderr
    table = rows(out)
    for name, cause in {
        "crash.csv": "the process that analysed it was killed",
        "fault.csv": "the process that analysed it crashed: Segmentation fault",
        "no rate.txt": "does not state its sampling rate",
        "noise.bin": "is in no format",
        "short.hea": "is damaged or cut short",
    }.items():
        assert table[name]["cause"].startswith(cause)
        assert f"{name}: failed: {cause}" in result.stderr
    run = beatline("run", record, "--json")
    assert (out / table["ward/100.hea"]["events"]).read_text() == run.stdout
    assert f"verdict: {table['ward/100.hea']['verdict']}" in run.stderr


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_it_resumes_after_a_stop_and_leaves_no_worker(tmp_path, traps, here, stop):
    folder, out = fill(tmp_path / "in", "a.csv", "hold.csv", "z.csv"), tmp_path / "out"
    (folder / "b.csv").touch()
    os.truncate(folder / "b.csv", (folder / "a.csv").stat().st_size)  # so that it is second
    arguments = "batch", folder, "--out", out, "--jobs", 1
    with started(*arguments, env=traps.env, start_new_session=True) as batch:
        assert any("b.csv: failed" in line for line in batch.stderr)
        (worker,) = traps.wait_for_held()
        with pytest.raises(BeatlineError, match="another batch is writing"):
            here(folder, out)
        os.killpg(batch.pid, stop)
        status, said = batch.wait(PATIENCE), batch.stderr.read()
    until(lambda: has_ended(worker))
    if stop != signal.SIGKILL:
        assert (status, "Traceback" in said) == (130, False)
        assert "1 analysed, 1 failed, 2 left" in said
        assert list(statuses(out).values()) == ["ok", "failed", "pending", "pending"]
    assert here(folder, out) == (3, ["b.csv", "hold.csv", "z.csv"])
    here(folder, tmp_path / "unbroken")
    assert contents(out) == contents(tmp_path / "unbroken")
    assert not list(out.glob(".beatline-batch/drafts*"))


def test_ctrl_c_while_a_worker_starts_is_quiet(tmp_path):
    folder = fill(tmp_path / "in", "a.csv")
    with started("batch", folder, "--out", tmp_path / "out", start_new_session=True) as batch:
        (worker,) = until(lambda: workers_of(psutil.Process(batch.pid)))
        until(lambda: worker.cpu_times().user > 0.1)  # in its imports
        os.killpg(batch.pid, signal.SIGINT)
        assert batch.wait(PATIENCE) == 130
        assert all(line.startswith("beatline: ") for line in batch.stderr)
    assert has_ended(worker)


def test_a_worker_that_cannot_start_stops_the_batch_and_fails_no_recording(tmp_path):
    code = "import os, sys\nif '--process-name' in sys.orig_argv: os._exit(7)"
    (tmp_path / "sitecustomize.py").write_text(code)
    folder, out = fill(tmp_path / "in", "a.csv"), tmp_path / "out"
    result = beatline("batch", folder, "--out", out, env=with_path(tmp_path))
    assert (result.returncode, statuses(out)) == (1, {"a.csv": "pending"})
    assert "error: a starting worker process ended with the status 7" in result.stderr


@pytest.mark.slow
def test_an_idle_worker_leaves_and_the_next_recording_gets_another(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_LONGEST_IDLE", 0.5)
    monkeypatch.chdir(fill(tmp_path, "a.csv"))
    (tmp_path / "signal.py").write_text("raise SystemExit('this is not the one to import')")
    settings = Settings(Options(), None, "qrs", None, None, None)
    job = Job(tmp_path, tmp_path, settings, settings.fingerprint(settings.make_plan()))
    with closing(processes.Processes(job)) as workers:
        assert workers.analyze("a.csv").draft
        until(lambda: not workers_of(psutil.Process()))
        assert workers.analyze("a.csv").draft


@pytest.mark.slow
def test_a_full_disk_stops_the_batch_and_fails_no_recording(tmp_path, here):
    folder, out = fill(tmp_path / "in", "a.csv", seconds=900), tmp_path / "out"
    here(folder, tmp_path / "roomy")  # which also compiles, while there is room for that
    room = (tmp_path / "roomy/events/a.csv.jsonl").stat().st_size // 2

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    result = beatline("batch", folder, "--out", out, preexec_fn=limit)
    assert result.returncode == 1
    assert f"error: cannot write in {out}: File too large" in result.stderr
    assert statuses(out) == {"a.csv": "pending"}
    assert not (out / "events").exists()


# A child's peak starts at its parent's, so a small process stands between.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@pytest.mark.slow
def test_a_day_takes_little_more_memory_than_an_hour(tmp_path, here):
    """Its samples would take 138 MB, and its events as objects about 60."""
    minute = np.rint(synthesize(60, pattern="NNNNNV").signal * 1000).astype("<i2").tobytes()
    here(fill(tmp_path / "first", "a.csv"), tmp_path / "compiled")
    peaks = {}
    for hours in (1, 24):
        (folder := tmp_path / str(hours)).mkdir()
        (folder / "r.dat").write_bytes(minute * 60 * hours)
        (folder / "r.hea").write_text(f"r 1 200 {200 * 3600 * hours}\nr.dat 16 1000 16 0 0 0 0 II")
        command = [sys.executable, "-c", _PEAK, *COMMAND, "batch", folder, "--out", folder]
        peaks[hours] = int(subprocess.check_output(command, timeout=PATIENCE)) / 1024
        assert int(rows(folder)["r.hea"]["beats"]) > 4000 * hours
    assert peaks[24] - peaks[1] < 25


def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "_QUOTA", tmp_path / "cpu.max")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    for quota, cores in {"150000 100000": 2, "max 100000": 64}.items():
        (tmp_path / "cpu.max").write_text(quota)
        assert local.count_cores() == cores
