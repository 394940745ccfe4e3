"""Run a job on this machine's cores."""

import math
import multiprocessing
import os
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from multiprocessing.pool import ThreadPool
from pathlib import Path

from .archive import Entry
from .job import POLL, Job, Outcome
from .processes import Processes

_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def count_cores() -> int:
    """Those that this process may use: a container sees all of its host's."""
    is_pinnable = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if is_pinnable else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # there is no such file, or it says "max"
        allowed, period = map(int, _QUOTA.read_text().split())
        return min(cores, math.ceil(allowed / period))
    return cores


def run_locally(
    job: Job, entries: Sequence[Entry], jobs: int
) -> Generator[Outcome | None, None, None]:
    """The outcomes as they come, and None whenever there has been none for a moment."""
    with closing(Processes(job)) as processes, ThreadPool(max(jobs, 1)) as threads:
        outcomes = threads.imap_unordered(processes.analyze, [entry.name for entry in entries])
        while True:
            try:
                yield outcomes.next(POLL)
            except multiprocessing.TimeoutError:
                yield None
            except StopIteration:
                return
