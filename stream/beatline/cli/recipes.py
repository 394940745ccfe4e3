"""How each shipped model is trained, and on which records."""

from collections.abc import Callable, Sequence

from beatline.engine.models import AF, HRV, KIM, LEE, QRS, SONG, SVM, VERDICT, VF
from beatline.evaluation.datasets import DS1, LTAFDB28, SVDB52
from beatline.papers.kim2016 import training as hrv
from beatline.papers.lee2008 import training as lee2008
from beatline.papers.song2005 import training as song2005
from beatline.training import af, qrs, strip_sources, svm, verdict, vf
from beatline.training.job import Job, Trained
from beatline.training.wearable_data import HAND_HELD

RECIPES: dict[str, tuple[Callable[[Job], Trained], Sequence[str]]] = {
    QRS: (qrs.train, strip_sources.RECORDS),
    SVM: (svm.train, DS1 + SVDB52),
    VF: (vf.train, vf.RECORDS),
    AF: (af.train, LTAFDB28),
    HRV: (hrv.train, DS1 + SVDB52),
    VERDICT: (verdict.train, [HAND_HELD]),
    LEE: (lee2008.train, DS1),
    SONG: (song2005.train, song2005.RECORDS),
    KIM: (hrv.train_published, DS1),
}
