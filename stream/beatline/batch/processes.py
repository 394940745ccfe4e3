"""Worker processes, so that a recording which crashes one costs no other recording."""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from threading import Lock
from typing import Any

from beatline.errors import BeatlineError

from . import worker
from .job import Job, Outcome

_ATTEMPTS = 2  # the first death may have been another program's doing, as when memory runs out
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_Process = subprocess.Popen[bytes]


class _Died(Exception):
    pass


class Processes:
    """There is one for each thread that is in `analyze` at the same time."""

    def __init__(self, job: Job) -> None:
        self._job, self._lock, self._is_closed = job, Lock(), False
        self._all: set[_Process] = set()
        self._idle: list[_Process] = []

    def analyze(self, name: str) -> Outcome:
        """It raises only if the batch cannot go on."""
        deaths = 0
        while True:
            process, is_ready = self._take()
            try:
                if not is_ready:
                    _ask(process, self._job)
                    is_ready = True
                outcome: Outcome = _ask(process, name)
            except _Died:
                status = self._end(process)
                deaths += status != worker.IDLE_STATUS
                if deaths < _ATTEMPTS:
                    continue
                if not is_ready:
                    raise BeatlineError(f"a starting worker process {_fate(status)}") from None
                return Outcome(name, cause=f"the process that analysed it {_fate(status)}")
            except BeatlineError:
                self._end(process)
                raise
            with self._lock:
                self._idle.append(process)
            return outcome

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            processes, idle, self._idle = list(self._all), self._idle, []
        for process in processes:
            process.kill()
        for process in processes:
            process.wait()
        for process in idle:  # the others' pipes are closed by the threads that use them
            self._end(process)

    def _take(self) -> tuple[_Process, bool]:
        """A process, and whether it has been given the job."""
        with self._lock:
            if self._is_closed:
                raise BeatlineError("the batch has ended")
            if self._idle:
                return self._idle.pop(), True
            try:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", worker.__name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | _ONE_THREAD,
                    start_new_session=True,  # Ctrl-C is for the parent, and must fail no recording
                )
            except OSError as error:
                raise BeatlineError(f"cannot start a worker process: {error.strerror}") from error
            self._all.add(process)
            return process, False

    def _end(self, process: _Process) -> int:
        with suppress(OSError), process:  # closing its input ends one that is still there
            pass
        with self._lock:
            self._all.discard(process)
        return process.wait()


def _ask(process: _Process, request: object) -> Any:
    assert process.stdin
    assert process.stdout
    try:
        pickle.dump(request, process.stdin)
        process.stdin.flush()
        answer = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        raise _Died from None
    if isinstance(answer, BeatlineError):
        raise answer
    return answer


def _fate(status: int) -> str:
    if status >= 0:
        return f"ended with the status {status}"
    if -status == signal.SIGKILL:
        return "was killed, perhaps for want of memory"
    return f"crashed: {signal.strsignal(-status)}"
