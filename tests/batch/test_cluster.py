"""On a real `dask scheduler` with real `dask worker`s, all on the loopback address."""

import os
import pickle
import socket
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace

import dask
import psutil
import pytest

from batch_parts import contents, fill, has_ended, statuses, with_path, workers_of
from beatline import BeatlineError
from beatline.batch import cluster, remote
from beatline.batch.job import Job, Settings
from beatline.sources.source import Options
from gateway_parts import free_port, until
from support import PATIENCE, beatline, started

# Without a dashboard, Dask still serves a few pages at that address.
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Cluster:
    """The scheduler has no Beatline."""

    def __init__(self, stack, folder):
        self._stack, self._folder, port = stack, folder, free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        (folder / "bare").mkdir()
        (folder / "bare/sitecustomize.py").write_text("import sys; sys.modules['beatline'] = None")
        self.bare = with_path(folder / "bare")
        # So that one death makes Dask give its tasks up, and not only the fourth.
        strict = self.bare | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
        self.scheduler = self._start(strict, "scheduler", "--port", str(port))

    def add_worker(self, env, nanny="--no-nanny"):
        return self._start(env, "worker", self.address, "--nthreads", "1", nanny)

    def _start(self, env, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        env = env | {"DASK_TEMPORARY_DIRECTORY": str(self._folder)}
        process = psutil.Popen(command, env=env, cwd=self._folder, stderr=subprocess.DEVNULL)
        self._stack.enter_context(process)
        self._stack.callback(lambda: has_ended(process) or process.kill())
        return process


@pytest.fixture
def dask_cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path)


@pytest.mark.slow
def test_a_worker_is_killed_midway_and_nothing_is_lost(tmp_path, dask_cluster, traps, here):
    names = "a.csv", "hold 1.csv", "hold 2.csv", *(f"z{number}.csv" for number in range(30))
    folder, out = fill(tmp_path / "in", *names), tmp_path / "out"
    (folder / "empty.csv").touch()
    with started(
        "batch", "in", "-o", out, "--scheduler", dask_cluster.address, cwd=tmp_path
    ) as run:
        assert any("waiting for workers" in line for line in run.stderr)
        workers = [dask_cluster.add_worker(traps.env) for _ in range(2)]
        held = traps.wait_for_held()[0]
        held.parent().kill()
        until(lambda: has_ended(held))
        traps.release()
        assert run.wait(PATIENCE) == 3
        assert "Traceback" not in run.stderr.read()
    (survivor,) = (worker for worker in workers if not has_ended(worker))
    assert not workers_of(survivor)
    assert statuses(out) == dict.fromkeys(names, "ok") | {"empty.csv": "failed"}
    here(folder, tmp_path / "local")
    assert contents(out) == contents(tmp_path / "local")


@pytest.mark.slow
def test_a_worker_may_have_a_nanny_as_by_default(tmp_path, dask_cluster):
    nanny, out = dask_cluster.add_worker(dict(os.environ), "--nanny"), tmp_path / "out"
    folder = fill(tmp_path / "in", "a.csv")
    result = beatline("batch", folder, "-o", out, "--scheduler", dask_cluster.address)
    nanny.terminate()
    nanny.wait(PATIENCE)
    assert statuses(out) == {"a.csv": "ok"}, result.stderr


def test_unfit_workers_and_a_lost_scheduler_are_named(tmp_path, dask_cluster, here, monkeypatch):
    folder, out = fill(tmp_path / "in", "a.csv"), tmp_path / "out"
    worker = dask_cluster.add_worker(dask_cluster.bare)
    with pytest.raises(BeatlineError, match=r"worker tcp://127.0.0.1:\d+: it needs Beatline"):
        here(folder, out, scheduler=dask_cluster.address)
    monkeypatch.setattr(cluster, "version", lambda _: "99")
    with pytest.raises(BeatlineError, match=r"it has Beatline \S+, and this is 99"):
        here(folder, out, scheduler=dask_cluster.address)
    worker.kill()
    monkeypatch.setattr(
        "beatline.cli.commands.batch.notify",
        lambda message: "waiting for workers" in message and dask_cluster.scheduler.kill(),
    )
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        pytest.raises(BeatlineError, match="lost the Dask scheduler"),
    ):
        here(folder, out, scheduler=dask_cluster.address)
    assert statuses(out) == {"a.csv": "pending"}


def test_an_unreachable_scheduler_is_named(tmp_path, here):
    folder = fill(tmp_path / "in", "a.csv")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "nonsense://"):
            with pytest.raises(BeatlineError, match=f"cannot reach a Dask scheduler at {address}"):
                here(folder, tmp_path / "out", scheduler=address)


def test_a_worker_needs_the_same_files_and_code(tmp_path):
    settings = Settings(Options(), None, "default", None, None, None)
    job = Job(fill(tmp_path, "a.csv"), tmp_path, settings, "that of other code")
    for faulty, cause in [
        (replace(job, folder=tmp_path / "unmounted"), "cannot read .* the same paths"),
        (replace(job, drafts=tmp_path / "unmounted"), "cannot write .* the same paths"),
        (job, "install the same Beatline"),
    ]:
        with pytest.raises(BeatlineError, match=cause):
            remote.analyze(pickle.dumps(faulty), pickle.dumps([(b"a.csv", True)]))
    remote.close(pickle.dumps(job))
