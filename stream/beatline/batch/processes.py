"""Worker processes, so that a recording which crashes one costs no other recording."""

import os
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import Pipe, resource_tracker
from threading import Lock

from loky import BrokenProcessPool, ProcessPoolExecutor

from beatline.errors import BeatlineError

from . import worker
from .job import Job, Outcome

_ATTEMPTS = 2  # the first death may have been another program's doing, as when memory runs out
_LONGEST_IDLE = 120  # seconds; on a cluster, nothing else tells a worker that its batch was killed
_SAFE_PATH = "PYTHONSAFEPATH"  # without it, Python would import a signal.py in the working folder
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Processes:
    """There is one for each thread that is in `analyze` at the same time.

    Each has an executor of its own, as a death fails all the tasks of an executor.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._lock, self._is_closed = job, Lock(), False
        self._all: set[ProcessPoolExecutor] = set()
        self._idle: list[ProcessPoolExecutor] = []
        self._lifeline = Pipe(duplex=False)  # the end that writes is in this process alone

    def analyze(self, name: str) -> Outcome:
        """It raises only if the batch cannot go on."""
        for _ in range(_ATTEMPTS):
            executor = None
            try:
                executor = self._take_idle() or self._start()
                outcome: Outcome = executor.submit(worker.analyze, self._job, name).result()
            except BrokenProcessPool as error:
                fate = _fate(error)
                self._all.discard(executor)
            else:
                self._idle.append(executor)
                return outcome
        if not executor:
            raise BeatlineError(f"a starting worker process {fate}")
        return Outcome(name, cause=f"the process that analysed it {fate}")

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for executor in list(self._all):
            executor.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()

    def _take_idle(self) -> ProcessPoolExecutor | None:
        with self._lock:
            return self._idle.pop() if self._idle else None

    def _start(self) -> ProcessPoolExecutor:
        try:
            with self._lock, _with_safe_path(), _without_interrupts():
                if self._is_closed:
                    raise BeatlineError("the batch has ended")
                executor = ProcessPoolExecutor(
                    max_workers=1,
                    timeout=_LONGEST_IDLE,
                    initializer=worker.start,
                    initargs=self._lifeline[:1],
                    env=_ONE_THREAD | {_SAFE_PATH: "1"},
                )
                self._all.add(executor)
                ready = executor.submit(worker.prepare, self._job)
        except OSError as error:
            raise BeatlineError(f"cannot start a worker process: {error.strerror}") from error
        ready.result()
        return executor


@contextmanager
def _with_safe_path() -> Iterator[None]:
    """For the processes that clean up after loky, which get no `env`."""
    before, os.environ[_SAFE_PATH] = os.environ.get(_SAFE_PATH, ""), "1"
    try:
        yield
    finally:
        os.environ[_SAFE_PATH] = before


@contextmanager
def _without_interrupts() -> Iterator[None]:
    """A process inherits this, so a Ctrl-C during its imports prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # its first start would let them in again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _fate(error: BrokenProcessPool) -> str:
    """loky tells the status only in its message, as in {SIGKILL(-9)}."""
    if not (match := re.search(r"\{\w+\((-?\d+)\)\}", str(error))):
        return "ended unexpectedly"
    if (status := int(match[1])) >= 0:
        return f"ended with the status {status}"
    if -status == signal.SIGKILL:
        return "was killed, perhaps for want of memory"
    return f"crashed: {signal.strsignal(-status)}"
