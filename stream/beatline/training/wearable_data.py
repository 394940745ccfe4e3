"""The short recordings that the shipped models learn from.

Parts of `cinc2017` and `ludb` are held out. `chapman` and `ptbxl` are scored by cross-validation.
"""

from functools import cache
from pathlib import Path

from beatline.errors import BeatlineError
from beatline.evaluation import diagnoses, strips
from beatline.evaluation.listings import find_listing, is_held_out, read_signal
from beatline.evaluation.parallel import on_every_core
from beatline.evaluation.records import Recording
from beatline.evaluation.waves import widths
from beatline.sources.files.physionet import find_record, list_records

from .job import Job

HAND_HELD = "cinc2017"
DIAGNOSED = "chapman", "ptbxl"
_LEADS = "i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6"


def hand_held_strips(job: Job) -> list[tuple[strips.Strip, Recording]]:
    """None for a user's model, which must not need them."""
    if not job.shipped:
        return []
    listing = find_listing(HAND_HELD, strips.LISTING)
    if listing is None:
        raise BeatlineError(
            f"the shipped models also learn from {HAND_HELD}, the training set of the PhysioNet/"
            f"CinC Challenge 2017: put it, with its {strips.LISTING}, in BEATLINE_DATA"
        )
    found = _read_strips(listing)
    for strip, recording in found:
        job.sources.add(f"{HAND_HELD}/{strip.record.name}", recording.signal, strip.rhythm)
    return found


@cache
def _read_strips(listing: Path) -> list[tuple[strips.Strip, Recording]]:
    chosen = [strip for strip in strips.read_strips(listing) if not strip.is_held_out]
    return list(on_every_core(lambda strip: (strip, read_signal(strip.record, None)), chosen))


def diagnosed_strips(job: Job, lead: str) -> list[tuple[diagnoses.Diagnosed, Recording]]:
    """None for a user's model."""
    found = []
    for database in DIAGNOSED if job.shipped else ():
        listing = find_listing(database, diagnoses.LISTING)
        if listing is None:
            raise BeatlineError(
                f"the shipped models also learn from {database}: put it, with its "
                f"{diagnoses.LISTING}, in BEATLINE_DATA"
            )
        for one, recording in _read_diagnosed(listing, lead):
            job.sources.add(
                f"{database}/{one.record.name}", recording.signal, " ".join(sorted(one.codes))
            )
            found.append((one, recording))
    return found


@cache
def _read_diagnosed(listing: Path, lead: str) -> list[tuple[diagnoses.Diagnosed, Recording]]:
    listed = diagnoses.read_diagnoses(listing)
    return list(on_every_core(lambda one: (one, read_signal(one.record, lead)), listed))


def resting_leads(job: Job) -> list[Recording]:
    records = [find_record(name, job.notify) for name in list_records(widths.DATABASE, job.notify)]
    chosen = [(r, lead) for r in records if not is_held_out(r, widths.HELD_OUT) for lead in _LEADS]
    leads = job.each("Reading", lambda item: widths.read_lead(*item), chosen)
    for (record, _), lead in zip(chosen, leads, strict=True):
        job.sources.add(str(record), lead.signal, lead.reference)
    return [lead for lead in leads if lead.reference.samples]
