"""A digest of the core's features on a few records. If it moves, the shipped models are stale."""

from functools import cache

from beatline.engine.models import AF, SVM, VF
from beatline.engine.plan import Plan
from beatline.engine.workspace import BEAT_FEATURES, RR_FEATURES, WINDOW_FEATURES
from beatline.evaluation.records import Recording, read_recording
from beatline.sources.source import Notify

from .examples import keep_rows
from .provenance import digest

# `qrs` needs none of its own: its score for a beat is one of the features of `svm`.
PROBED = {SVM: BEAT_FEATURES, VF: WINDOW_FEATURES, AF: RR_FEATURES}
# Training records at three rates, with noise, blocks, AF, atrial runs, VT, VF and lost samples.
_RECORDS = "mitdb/108", "mitdb/203", "mitdb/207", "mitdb/208", "svdb/865", "cudb/cu09", "vfdb/426"


def probe(kind: str, plan: Plan, notify: Notify) -> str:
    return digest(*(keep_rows(one, plan, PROBED[kind])[1][0] for one in _recordings(notify)))


@cache
def _recordings(notify: Notify) -> list[Recording]:
    return [read_recording(name, None, notify) for name in _RECORDS]
