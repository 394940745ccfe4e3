"""Model-labelled beats for the resting ECGs, which have only a diagnosis each.

All leads together show plainly which beat the cardiologist meant, and each lead alone is then an
example. They bring many patients, and the first seconds of a recording.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import detrend

from beatline.engine.plan import Plan
from beatline.engine.resampling import Floats
from beatline.evaluation.diagnoses import Diagnosed
from beatline.evaluation.records import Recording, as_annotations
from beatline.sources.files.annotations import Annotations

from .examples import keep_rows

LEADS = "II", "I", "V1", "V2", "V4", "V6"
_UNCLEAR = {"AFLT", "PACE", "SVTAC", "PSVT"}  # their beats' classes do not follow from the codes
_WINDOW = -0.1, 0.25  # seconds from the R peak
_SAME_BEAT = 0.15  # seconds
_ODD, _USUAL = 0.75, 0.5  # the distance from the median beat, over that one's size
_EARLY, _ON_TIME = 0.85, 0.92  # of the median interval, and of the one before
_FEWEST_BEATS = 5


def label_leads(diagnosed: Diagnosed, leads: Sequence[Recording], plan: Plan) -> list[Recording]:
    """They are empty if the diagnosis does not tell. A doubtful beat is Q."""
    fs, findings = leads[0].fs, diagnosed.findings
    peaks = _agreed_peaks([as_annotations(keep_rows(one, plan)[0], fs) for one in leads], fs)
    if len(peaks) < _FEWEST_BEATS or diagnosed.codes & _UNCLEAR:
        return [replace(leads[0], signal=leads[0].signal[:0])]
    distances, earliness = _distances(leads, peaks), _earliness(peaks)
    is_odd, is_early = distances > _ODD, (earliness < _ON_TIME) & ("af" not in findings)
    labels = np.full(len(peaks), "N")
    labels[is_odd | (is_early & ("SARRH" not in diagnosed.codes))] = "Q"
    if "pac" in findings:
        labels[is_early & (earliness < _EARLY) & (distances < _USUAL)] = "S"
    if "pvc" in findings:
        labels[distances > _USUAL] = "Q"
        labels[is_odd & (is_early | ("af" in findings))] = "V"
    reference = Annotations(fs, peaks.tolist(), labels.tolist())
    return [replace(one, reference=reference) for one in leads]


def _agreed_peaks(found: Sequence[Annotations], fs: float) -> NDArray[np.intp]:
    """Those that at least half of the leads show."""
    peaks = np.sort(np.concatenate([one.samples for one in found]))
    groups = np.split(peaks, 1 + np.flatnonzero(np.diff(peaks) > _SAME_BEAT * fs))
    return np.array([np.median(one) for one in groups if 2 * len(one) >= len(found)], np.intp)


def _distances(leads: Sequence[Recording], peaks: NDArray[np.intp]) -> Floats:
    places = peaks[:, None] + np.arange(*(round(time * leads[0].fs) for time in _WINDOW))
    beats = np.hstack([detrend(one.signal.take(places, mode="clip")) for one in leads])
    usual = np.median(beats, axis=0)
    return np.asarray(np.linalg.norm(beats - usual, axis=1) / np.linalg.norm(usual))


def _earliness(peaks: NDArray[np.intp]) -> Floats:
    """Each interval over the shorter of the median and the one before."""
    rr = np.diff(peaks).astype(float)
    usual = np.minimum(np.median(rr), np.append(np.inf, rr[:-1]))
    return np.append(1, rr / usual)
