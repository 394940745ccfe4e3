"""Run a job on this machine's cores."""

import math
import os
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread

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
    waiting, left = deque(entry.name for entry in entries), len(entries)
    answers: SimpleQueue[Outcome | Exception] = SimpleQueue()

    def serve() -> None:
        try:
            while True:
                try:
                    name = waiting.popleft()
                except IndexError:
                    return
                answers.put(processes.analyze(name))
        except Exception as error:
            answers.put(error)

    with closing(Processes(job)) as processes:
        for _ in range(min(jobs, left)):
            Thread(target=serve, daemon=True).start()
        while left:
            try:
                answer = answers.get(timeout=POLL)
            except Empty:
                yield None
                continue
            if isinstance(answer, Exception):
                raise answer
            left -= 1
            yield answer
