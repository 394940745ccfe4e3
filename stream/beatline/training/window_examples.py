"""The windows that the core measures in a recording, and what the answer to each question is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.analysis.spans import Spans
from beatline.core.base.arithmetic import log2
from beatline.core.base.filters import HISTORY
from beatline.core.base.units import FINE_STEPS, MEAN_STEPS, RATE, samples
from beatline.core.features import windows
from beatline.core.schema import VENTRICULAR
from beatline.engine.plan import Plan
from beatline.engine.resampling import Floats
from beatline.engine.workspace import BEATS, WINDOW_FEATURES, WINDOWS, Features
from beatline.evaluation.beats import pair
from beatline.evaluation.records import Recording
from beatline.evaluation.spans import reference_spans
from beatline.sources.files.annotations import Annotations

from .examples import keep_rows

_SECONDS = HISTORY / RATE
_MOSTLY, _HARDLY = 0.7, 0.1  # of a window; between the two it teaches nothing
_HALF = 0.45  # the same for a VT or a VF: five fast beats fill no more
# A VT with clear, steady beats is not VF. Others shade into flutter, and may be called either.
_CLEAR, _STEADY, _RECENT = 300 * MEAN_STEPS, 16 * MEAN_STEPS, log2(samples(0.73))
_VT_RR = 0.6  # seconds
_FEWEST_ERRORS = 2  # in and beside a window, for it to count as noisy
_BESIDE = 0.64  # seconds
_CALM = 3.0  # seconds to each side without an error, for it to count as clean


class WindowExamples(NamedTuple):
    features: Features
    answers: NDArray[np.bool_]  # a column for each of `windows.SCORES`
    known: NDArray[np.bool_]


def find_windows(recording: Recording, noise_added: bool, plan: Plan) -> WindowExamples:
    """Noise is what makes the detector err. So it is known only where it was added."""
    _, (beats, rows, features) = keep_rows(recording, plan, BEATS, WINDOWS, WINDOW_FEATURES)
    ends = rows["sample"][rows["measured"] > 0] / RATE

    def share(spans: Spans) -> Floats:
        return spans.overlap(ends - _SECONDS, ends) / _SECONDS

    vf_spans, vt_spans, noise_spans, still_spans = (
        reference_spans(recording.reference, name, recording.seconds)
        for name in ("vf", "vt", "noise", "asystole")
    )
    runs = _fast_runs(recording.reference)
    vf, vt, unreadable, still = map(share, (vf_spans, vt_spans | runs, noise_spans, still_spans))
    arrest = vf + vt > _HALF
    other = (vf + vt < _HARDLY) & (unreadable == 0)
    evidence, change, pause = (
        features[:, windows.NAMES.index(f"beats.{name}")]
        for name in ("evidence", "rr_change", "pause")
    )
    has_beats = (evidence > _CLEAR) & (change < _STEADY) & (pause < _RECENT)
    plain_vt = ((vt > _MOSTLY) & has_beats | (share(runs) > _HARDLY)) & (vf == 0)

    noisy, clean = np.zeros(len(ends), bool), other & (not noise_added)
    if recording.reference.samples:
        times = beats["position"] / (RATE * FINE_STEPS)
        errors = _errors(recording.reference, times, beats["proposal"] == VENTRICULAR)
        beside = _count(errors, ends - _SECONDS - _BESIDE, ends + _BESIDE)
        noisy = other & (beside >= _FEWEST_ERRORS) & noise_added & (still == 0)
        clean = other & (_count(errors, ends - _SECONDS - _CALM, ends + _CALM) == 0)
    return WindowExamples(
        features,
        np.column_stack([vf > _MOSTLY, arrest, noisy]),
        np.column_stack(
            [(vf > _MOSTLY) | other | plain_vt, arrest | other, noisy | clean | arrest]
        ),
    )


def strip_windows(recording: Recording, rhythm: str, plan: Plan) -> WindowExamples:
    """Nobody holds a device in a VF. Another rhythm may have a VT, and any may have noise."""
    _, (features,) = keep_rows(recording, plan, WINDOW_FEATURES)
    answers, known = (False, False, rhythm == "~"), (True, rhythm != "O", rhythm == "~")
    return WindowExamples(features, *(np.tile(row, (len(features), 1)) for row in (answers, known)))


def _fast_runs(reference: Annotations) -> Spans:
    """VT as the annotated beats show it, whether or not a rhythm note says so."""
    times, pvc = np.array(reference.samples) / reference.fs, np.array(reference.labels) == "V"
    racing = pvc[2:] & pvc[1:-1] & pvc[:-2] & (times[2:] - times[:-2] < 2 * _VT_RR)
    return Spans.of(zip(times[:-2][racing], times[2:][racing], strict=True))


def _errors(reference: Annotations, times: Floats, pvcs: NDArray[np.bool_]) -> Floats:
    """When a beat was missed or made up, or a normal one was called a PVC."""
    found = Annotations(reference.fs, np.rint(times * reference.fs).astype(int).tolist(), [])
    errors = []
    for truth, call in pair(reference, found):
        if call is None:
            assert truth is not None
            errors.append(reference.samples[truth] / reference.fs)
        elif truth is None or (pvcs[call] and reference.labels[truth] == "N"):
            errors.append(times[call])
    return np.sort(errors)


def _count(times: Floats, starts: Floats, ends: Floats) -> NDArray[np.intp]:
    return np.searchsorted(times, ends) - np.searchsorted(times, starts)
