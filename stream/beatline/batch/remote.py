"""What runs in a Dask worker. Its threads hand each recording to a process, as `local.py` does.

So threads scale though Python has one lock, and a bad file cannot take a Dask worker down.
"""

import multiprocessing
import os
import pickle
from threading import Lock

from beatline.errors import BeatlineError

from .job import Job
from .processes import Processes

_SHARE = "the workers need FOLDER and DIR under the same paths, as on a shared disk"
_lock = Lock()
_batches: dict[bytes, Processes] = {}


def analyze(pickled_job: bytes, pickled_files: bytes) -> bytes:
    """Each file is a name, and whether the batch's own machine can read it."""
    job: Job = pickle.loads(pickled_job)
    files = {os.fsdecode(name): is_readable for name, is_readable in pickle.loads(pickled_files)}
    for name, is_readable in files.items():
        if is_readable and not os.access(job.folder / name, os.R_OK):
            raise BeatlineError(f"cannot read {job.folder / name}: {_SHARE}")
    if not os.access(job.drafts, os.W_OK):
        raise BeatlineError(f"cannot write in {job.drafts.parents[1]}: {_SHARE}")
    with _lock:
        if pickled_job not in _batches:
            _forget_killed()
            # Dask's nanny starts a worker as a daemon, which Python would let have no children.
            multiprocessing.current_process().daemon = False
            _batches[pickled_job] = Processes(job)
        processes = _batches[pickled_job]
    return pickle.dumps([processes.analyze(name) for name in files])


def close(pickled_job: bytes) -> bytes:
    with _lock:
        processes = _batches.pop(pickled_job, None)
    if processes:
        processes.close()
    return b""


def _forget_killed() -> None:
    """A batch that was killed never closed, and the next one has removed its drafts."""
    for pickled_job in list(_batches):
        if not os.path.isdir(pickle.loads(pickled_job).drafts):
            _batches.pop(pickled_job).close()
