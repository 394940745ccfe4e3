"""Run a job on a Dask cluster."""

import logging
import os
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, KilledWorker

from beatline.errors import BeatlineError
from beatline.sources.source import Notify

from .archive import Entry
from .job import POLL, Job, Outcome

_AHEAD = 4  # tasks for each thread, so that none waits for the scheduler and few are held there
_RECOUNT = 2.0  # seconds between counts of the workers
_GOODBYE = 5.0  # seconds for the workers to end their processes, and again for the client to close
# Bytes of `Entry.weight` in a task, about 0.2 s of work. Dask itself spends several ms on a task,
# which is too much beside a short strip.
_TASK = 2_000_000


def run_on_cluster(
    job: Job, entries: Sequence[Entry], address: str, notify: Notify
) -> Generator[Outcome | None, None, None]:
    """The outcomes as they come, and None whenever there has been none for a moment."""
    call, pickled = _make_call(), pickle.dumps(job)
    waiting, blamed = deque(entries), set[str]()
    running: dict[Any, list[str]] = {}
    finished: SimpleQueue[Any] = SimpleQueue()

    def submit(names: list[str]) -> None:
        files = [(os.fsencode(name), os.access(job.folder / name, os.R_OK)) for name in names]
        future = client.submit(call, "analyze", pickled, pickle.dumps(files), pure=False)
        running[future] = names
        future.add_done_callback(finished.put)

    with _connected(address, notify) as client:
        try:
            for threads in _count_threads(client, address, notify):
                while waiting and len(running) < _AHEAD * threads:
                    submit(_take_some(waiting, most=len(waiting) // (_AHEAD * threads)))
                if not (waiting or running):
                    return
                try:
                    names = running.pop(future := finished.get(timeout=POLL))
                    yield from _outcomes(future.result())
                except Empty:
                    yield None
                except KilledWorker:
                    # Dask blames all that a dead worker had queued, so each gets a try of its own.
                    for name in names:
                        if name in blamed:
                            yield Outcome(name, cause="each Dask worker that took it has died")
                        else:
                            blamed.add(name)
                            submit([name])
        except BeatlineError:
            raise
        except Exception as error:  # a closed client fails in many ways
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise BeatlineError(f"the cluster failed: {error!r}") from error
            raise BeatlineError(f"lost the Dask scheduler at {address}") from error
        finally:
            with suppress(Exception):  # if it fails, the processes leave once they are idle
                _dismiss(client, list(running), call, pickled)


def _take_some(waiting: deque[Entry], most: int) -> list[str]:
    """One, or several small ones."""
    taken = [waiting.popleft()]
    while len(taken) < most and sum(entry.weight for entry in (*taken, waiting[0])) <= _TASK:
        taken.append(waiting.popleft())
    return [entry.name for entry in taken]


@contextmanager
def _connected(address: str, notify: Notify) -> Iterator[Any]:
    # Dask logs a traceback for each fault that it also raises.
    for logger in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(logger).setLevel(logging.CRITICAL + 1)
    notify(f"connecting to {address}")
    try:
        with warnings.catch_warnings(record=True) as caught:
            client = Client(address, set_as_default=False)
    except Exception as error:  # which one depends on the address and its protocol
        raise BeatlineError(
            f"cannot reach a Dask scheduler at {address}: {error}. `dask scheduler` starts one"
        ) from error
    try:
        if any("Mismatched versions" in str(warning.message) for warning in caught):
            notify("the cluster has other versions of Python or Dask, which Dask does not support")
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=_GOODBYE)


def _count_threads(client: Any, address: str, notify: Notify) -> Iterator[int]:
    """For ever. It says when workers come and go."""
    known = None
    while True:
        threads = sorted(client.nthreads().values())
        if threads != known:
            known = threads
            notify(
                f"the cluster has {len(threads)} worker(s) with {sum(threads)} thread(s)"
                if threads
                else f"waiting for workers: `dask worker {address}` starts one"
            )
        due = time.monotonic() + (_RECOUNT if threads else POLL)
        while time.monotonic() < due:
            yield sum(threads)


def _make_call() -> Callable[..., bytes | str]:
    """It calls a function of `remote.py`, and gives its bytes, or else what is wrong.

    A nested function travels as code, and its arguments are plain. So the scheduler needs no
    Beatline, and a worker that has none can say so.
    """
    ours = version("beatline")

    def beatline_batch(function: str, *arguments: object) -> bytes | str:
        from importlib import import_module, metadata

        from distributed import get_worker

        try:
            theirs = metadata.version("beatline")
            if theirs != ours:
                raise ValueError(f"it has Beatline {theirs}, and this is {ours}: install the same")
            return bytes(getattr(import_module("beatline.batch.remote"), function)(*arguments))
        except ImportError as error:
            cause = f"it needs Beatline {ours} installed ({error})"
        except Exception as error:
            cause = str(error)
        return f"the Dask worker {get_worker().address}: {cause}"

    return beatline_batch


def _outcomes(answer: bytes | str) -> list[Outcome]:
    if isinstance(answer, str):
        raise BeatlineError(answer)
    return list(pickle.loads(answer))


def _dismiss(client: Any, futures: list[Any], call: Callable[..., object], job: bytes) -> None:
    """Cancelling does not stop a task that has begun, but ending its process does."""
    if client.status == "running":
        client.cancel(futures)
        client.run(call, "close", job, on_error="ignore", callback_timeout=_GOODBYE)
