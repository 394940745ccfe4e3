"""The recordings that hard strips are made from."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.units import RATE, samples
from beatline.engine.methods import RULES
from beatline.engine.plan import make_plan
from beatline.evaluation.datasets import CUDB27, DS1, SVDB52
from beatline.evaluation.records import Recording
from beatline.training.job import Job
from beatline.training.noise import noise_for
from beatline.training.wearable_data import hand_held_strips, resting_leads

from .edits import cut_pvcs
from .hard import Material
from .strip import Strip

# The noise stress records are made from 118 and 119, so those patients stay unseen.
RECORDS = *(name for name in DS1 if name not in ("mitdb/118", "mitdb/119")), *SVDB52

# Of the strips: from those records, resting ECGs, hand-held ones, and hearts near an arrest.
_SHARES = 0.56, 0.15, 0.17, 0.12
_PVCS = 12  # from each record
_STEADY = 0.13  # of the median interval, within which a sinus rhythm mostly stays
_FEWEST_BEATS = 8
_LONGEST_MARKED = samples(15)  # a longer interval may be a part that nobody could read
_MARGIN = samples(0.15)  # around a marked beat, that surely has no other


def gather(job: Job) -> Material:
    random = np.random.default_rng(job.seed)
    groups = [job.each("Reading", lambda name: Strip.of(job.read_leads(name)), job.records)]
    if job.shipped:
        groups.append([_between_marks(Strip.of([lead])) for lead in resting_leads(job)])
        normal = [recording for strip, recording in hand_held_strips(job) if strip.rhythm == "N"]
        groups.append(list(filter(None, job.each("Finding beats", _sinus_strip, normal))))
        groups.append([_between_marks(Strip.of(job.read_leads(name))) for name in CUDB27])
    shares = np.concatenate(
        [np.full(len(group), share / len(group)) for group, share in zip(groups, _SHARES)]  # noqa: B905
    )
    pvcs = [wave for strip in groups[0] for wave in cut_pvcs(strip, _PVCS, random)]
    return Material([strip for group in groups for strip in group], shares, pvcs, noise_for(job))


def _between_marks(strip: Strip) -> Strip:
    """`ludb` leaves out each record's first and last beats, and `cudb` those of a resuscitation."""
    known = np.zeros_like(strip.known)
    for first, second in pairwise(strip.beats):
        known[max(first - _MARGIN, 0) : second + _MARGIN] |= second - first <= _LONGEST_MARKED
    return replace(strip, known=known & strip.known)


def _sinus_strip(recording: Recording) -> Strip | None:
    """Experts saw a plain sinus rhythm, so between two beats that keep to it all else is noise."""
    plan, strip = make_plan(classifier=RULES), Strip.of([recording])
    found = plan.analyze(recording.signal, recording.fs, recording.units).beats
    times = np.rint(found.time * RATE).astype(int)
    if len(times) < _FEWEST_BEATS:
        return None
    known, beats = np.zeros_like(strip.known), set()
    for first, second in _steady_pairs(times):
        known[max(first - _MARGIN, 0) : second + _MARGIN] = True
        beats |= {first, second}
    if len(beats) < _FEWEST_BEATS:
        return None
    return Strip(strip.leads, np.array(sorted(beats)), np.zeros(len(beats), bool), known)


def _steady_pairs(times: NDArray[np.int64]) -> list[tuple[int, int]]:
    """The neighbours in the chains of beats that best keep the usual interval."""
    rr = np.median(np.diff(times))
    # For each beat, the best total that ends with it, and the beat before it in that total.
    totals, before = np.zeros(len(times)), np.full(len(times), -1)
    fits = 1 - np.abs((times[:, None] - times) / rr - 1) / (2 * _STEADY)
    for index in range(1, len(times)):
        steady, restarts = fits[index, :index] >= 0.5, times[index] - times[:index] > rr
        options = np.where(steady, totals[:index] + fits[index, :index], -1)
        options = np.where(restarts & ~steady, totals[:index], options)
        if options.max() >= 0:
            totals[index], before[index] = options.max(), options.argmax()
    pairs, index = [], int(totals.argmax())
    while before[index] >= 0:
        if fits[index, before[index]] >= 0.5:
            pairs.append((int(times[before[index]]), int(times[index])))
        index = before[index]
    return pairs
