"""Ask the SVMs in integers, as a device does. A host asks ONNX Runtime about many rows at once."""

from beatline.core.base import svm
from beatline.core.base.cusum import NO_SCORE
from beatline.core.base.kernel import as_vector, inline_kernel
from beatline.core.base.reports import BeatRow
from beatline.core.base.svm import Svm, SvmWork
from beatline.core.schema import FUSION, NORMAL, SUPRAVENTRICULAR, UNREADABLE, VENTRICULAR

from .beat_features import BeatFeatures
from .irregularity import RrFeatures
from .windows import Window, WindowFeatures


@inline_kernel
def is_readable(beat: BeatRow) -> bool:
    return beat.proposal != UNREADABLE


@inline_kernel
def classify(beat: BeatRow, features: BeatFeatures, work: SvmWork, beat_model: Svm) -> None:
    svm.take(beat_model, work, as_vector(features))
    beat.proposal = ask_classifier(beat_model, work)


@inline_kernel
def ask_classifier(model: Svm, work: SvmWork) -> int:
    """As `beatline_models.stages.decide`. Only the machines that matter are asked."""
    if svm.score(model, work, 0) > 0:
        if not _is_confirmed(model, work, 3):
            return UNREADABLE
        return FUSION if svm.score(model, work, 2) > 0 else VENTRICULAR
    early = svm.score(model, work, 1) > 0 and _is_confirmed(model, work, 4)
    return SUPRAVENTRICULAR if early else NORMAL


@inline_kernel
def is_af_due(beat: BeatRow) -> bool:
    return beat.af_due > 0


@inline_kernel
def score_af(beat: BeatRow, features: RrFeatures, work: SvmWork, af_model: Svm) -> None:
    svm.take(af_model, work, as_vector(features))
    beat.af_by_intervals = svm.points(af_model, work, 0)
    scores = len(af_model.machines)  # a user's model may lack the later ones
    beat.af = svm.points(af_model, work, 1) if scores > 1 else NO_SCORE
    beat.flutter = svm.points(af_model, work, 2) if scores > 2 else NO_SCORE


@inline_kernel
def score_window(facts: Window, features: WindowFeatures, work: SvmWork, vf_model: Svm) -> None:
    svm.take(vf_model, work, as_vector(features))
    facts.vf = svm.points(vf_model, work, 0)
    facts.vt = svm.points(vf_model, work, 1)
    facts.noise = svm.points(vf_model, work, 2)


@inline_kernel
def _is_confirmed(model: Svm, work: SvmWork, index: int) -> bool:
    return index >= len(model.machines) or svm.score(model, work, index) > 0
