"""The program of a worker process. Pickles come on standard input, and answers go back.

The first is the `Job`, and each later one a recording's name.
"""

import os
import pickle
import sys
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TYPE_CHECKING, Any, BinaryIO

from beatline.errors import BeatlineError

if TYPE_CHECKING:
    from beatline.engine.plan import Plan

    from .job import Job

IDLE_STATUS = 75  # of a process that left for want of work, which is no crash
_LONGEST_IDLE = 120  # seconds; on a cluster, nothing else tells it that its batch was killed


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the answers
    requests: SimpleQueue[Any] = SimpleQueue()
    Thread(target=_listen, args=(sys.stdin.buffer, requests), daemon=True).start()

    def answer(value: object) -> None:
        pickle.dump(value, answers)
        answers.flush()

    try:
        from .analysis import analyze_recording

        plan = _prepare(job := requests.get())
        answer(None)
        while True:
            answer(analyze_recording(job, plan, requests.get(timeout=_LONGEST_IDLE)))
    except Empty:
        os._exit(IDLE_STATUS)
    except BeatlineError as error:
        answer(error)
    except Exception as error:  # a broken install, say
        answer(BeatlineError(f"a worker process failed: {type(error).__name__}: {error}"))
    os._exit(1)


def _listen(stream: BinaryIO, requests: "SimpleQueue[Any]") -> None:
    """The stream ends with the parent, however that ends, and so then does this process."""
    try:
        while True:
            requests.put(pickle.load(stream))
    finally:
        os._exit(1)


def _prepare(job: "Job") -> "Plan":
    plan = job.settings.make_plan()
    if job.settings.fingerprint(plan) != job.fingerprint:
        raise BeatlineError(
            "the workers' code or models are not those that this batch began with: "
            "install the same Beatline everywhere"
        )
    plan.load_kernels()
    return plan


if __name__ == "__main__":
    main()
