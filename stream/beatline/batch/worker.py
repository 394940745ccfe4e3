"""What runs in a worker process. A Dask worker imports this too, and is spared the detector."""

import os
import signal
from functools import cache
from multiprocessing.connection import Connection, wait
from threading import Thread
from typing import TYPE_CHECKING

from beatline.errors import BeatlineError

from .job import Job, Outcome

if TYPE_CHECKING:
    from beatline.engine.plan import Plan


def start(lifeline: Connection) -> None:
    """`lifeline` closes with the parent, however that ends, and so then does this process."""

    def leave_with_parent() -> None:
        wait([lifeline])
        os._exit(1)

    Thread(target=leave_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it is for the parent, and must fail no recording
    for output in 1, 2:  # what a library prints must not get among the command's lines
        os.dup2(os.open(os.devnull, os.O_WRONLY), output)


def prepare(job: Job) -> None:
    """A death in here is no recording's fault."""
    _plan_for(job)


def analyze(job: Job, name: str) -> Outcome:
    from .analysis import analyze_recording

    return analyze_recording(job, _plan_for(job), name)


@cache
def _plan_for(job: Job) -> "Plan":
    try:
        plan = job.settings.make_plan()
        if job.settings.fingerprint(plan) != job.fingerprint:
            raise BeatlineError(
                "the workers' code or models are not those that this batch began with: "
                "install the same Beatline everywhere"
            )
        plan.load_kernels()
    except BeatlineError:
        raise
    except Exception as error:  # a broken install, say
        raise BeatlineError(f"a worker process failed: {type(error).__name__}: {error}") from None
    return plan
