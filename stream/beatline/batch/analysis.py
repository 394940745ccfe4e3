"""Analyse one recording: its events go to a draft as they come, and its figures into a row."""

import json
import os
import uuid
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from beatline.analysis.tally import Tally
from beatline.core.schema import Event
from beatline.engine.plan import Plan
from beatline.errors import BeatlineError
from beatline.sources.opening import open_source
from beatline.sources.source import limited

from .job import Job, Outcome, cannot_write


class _CannotWrite(Exception):
    """Unlike a fault of the recording, it would fail all the others too."""


def analyze_recording(job: Job, plan: Plan, name: str) -> Outcome:
    """It raises only if the batch cannot go on."""
    draft = job.drafts / uuid.uuid4().hex  # a cluster may run one task twice at once
    notes: list[str] = []

    def write(events: list[Event]) -> None:
        try:
            with draft.open("ab") as file:
                file.write("".join(json.dumps(e.to_dict()) + "\n" for e in events).encode())
        except OSError as error:
            raise _CannotWrite(cannot_write(job.drafts.parents[1], error)) from error

    def shortened(message: str) -> str:
        """A row names its file already, and not the archive's place."""
        message = message.replace(os.path.join(job.folder, ""), "")
        return message.removeprefix(f"{name} ").removeprefix(f"{name}: ")

    try:
        cells = _analyze(job, plan, name, write, lambda note: notes.append(shortened(note)))
    except Exception as error:  # whatever one file does, the others go on
        with suppress(OSError):
            draft.unlink()  # on a full disk, that makes room for the summary
        if isinstance(error, _CannotWrite):
            raise BeatlineError(str(error)) from error
        return Outcome(name, cause=shortened(_cause(error)), cells={"notes": " | ".join(notes)})
    return Outcome(name, draft.name, cells=cells | {"notes": " | ".join(notes)})


def _analyze(
    job: Job,
    plan: Plan,
    name: str,
    write: Callable[[list[Event]], None],
    note: Callable[[str], None],
) -> dict[str, Any]:
    settings, tally = job.settings, Tally()
    options = settings.options
    if name.endswith(".hea"):  # it is no raw capture, whatever lies beside it
        options = replace(options, protocol=None)
    source = open_source(str(job.folder / name), options, note, inform=lambda _: None)
    with closing(source.blocks):
        run = plan.start_recording(source.fs, source.units)
        for block in limited(source.blocks, source.fs, settings.duration):
            write(events := run.push(block))
            tally.add(events)
    if not run.end:
        raise BeatlineError("holds no samples")
    last = run.finish()
    write(events := last.events())
    tally.add(events)
    return {
        "patient": source.patient,
        "start": None if source.start is None else source.start.isoformat(),
        "lead": source.lead,
        "fs": source.fs,
        "units": source.units,
        **tally.summary(run.end / source.fs, plan.limits, last.verdict).as_dict(),
    }


def _cause(error: Exception) -> str:
    if isinstance(error, BeatlineError):
        return str(error)
    if isinstance(error, MemoryError):
        return "needs more memory than there is"
    if isinstance(error, OSError):
        return f"cannot be read: {error.strerror or error}"
    return f"met an unexpected {type(error).__name__}: {error}"
