"""Run a job on a Dask cluster."""

import logging
import os
import pickle
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, KilledWorker

from beatline.errors import BeatlineError
from beatline.sources.source import Notify

from .job import POLL, Job, Outcome

_AHEAD = 4  # tasks for each thread, so that none waits for the scheduler and few are held there
_RECOUNT = 2.0  # seconds between counts of the workers
_GOODBYE = 5.0  # seconds for the workers to end their processes, and again for the client to close
# Dask blames all that a dead worker had queued, and gives a task up at its fourth such death.
_SUBMISSIONS = 2


def run_on_cluster(
    job: Job, names: Sequence[str], address: str, notify: Notify
) -> Generator[Outcome | None, None, None]:
    """The outcomes as they come, and None whenever there has been none for a moment."""
    call, pickled = _make_call(), pickle.dumps(job)
    waiting, submissions = deque(names), Counter[str]()
    running: dict[Any, str] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    with _connected(address, notify) as client:
        try:
            for threads in _count_threads(client, address, notify):
                while waiting and len(running) < _AHEAD * threads:
                    name = waiting.popleft()
                    is_readable = os.access(job.folder / name, os.R_OK)
                    arguments = "analyze", pickled, os.fsencode(name), is_readable
                    future = client.submit(call, *arguments, pure=False)
                    running[future] = name
                    submissions[name] += 1
                    future.add_done_callback(finished.put)
                if not (waiting or running):
                    return
                try:
                    name = running.pop(future := finished.get(timeout=POLL))
                    yield _outcome(future.result())
                except Empty:
                    yield None
                except KilledWorker:
                    if submissions[name] < _SUBMISSIONS:
                        waiting.append(name)
                    else:
                        yield Outcome(name, cause="each Dask worker that took it has died")
        except BeatlineError:
            raise
        except Exception as error:  # a closed client fails in many ways
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise BeatlineError(f"the cluster failed: {error!r}") from error
            raise BeatlineError(f"lost the Dask scheduler at {address}") from error
        finally:
            with suppress(Exception):  # if it fails, the processes leave once they are idle
                _dismiss(client, list(running), call, pickled)


@contextmanager
def _connected(address: str, notify: Notify) -> Iterator[Any]:
    # Dask logs a traceback for each fault that it also raises.
    for logger in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(logger).setLevel(logging.CRITICAL + 1)
    notify(f"connecting to {address}")
    try:
        with warnings.catch_warnings(record=True) as caught:
            client: Any = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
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
        threads = client.nthreads()
        if threads.keys() != known:
            known = threads.keys()
            notify(
                f"the cluster has {len(threads)} worker(s) with {sum(threads.values())} thread(s)"
                if threads
                else f"waiting for workers: `dask worker {address}` starts one"
            )
        due = time.monotonic() + (_RECOUNT if threads else POLL)
        while time.monotonic() < due:
            yield sum(threads.values())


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


def _outcome(answer: bytes | str) -> Outcome:
    if isinstance(answer, str):
        raise BeatlineError(answer)
    outcome: Outcome = pickle.loads(answer)
    return outcome


def _dismiss(client: Any, futures: list[Any], call: Callable[..., object], job: bytes) -> None:
    """Cancelling does not stop a task that has begun, but ending its process does."""
    if client.status == "running":
        client.cancel(futures)
        client.run(call, "close", job, on_error="ignore", callback_timeout=_GOODBYE)
