"""How each shipped model is trained, and on which records."""

from collections.abc import Callable, Sequence

from .._models import AF, HRV, KIM, LEE, SONG, SVM, VF
from ..evaluation.datasets import DS1, LTAFDB28, SVDB52
from . import af, hrv, lee2008, song2005, svm, vf
from .job import Job, Trained

RECIPES: dict[str, tuple[Callable[[Job], Trained], Sequence[str]]] = {
    SVM: (svm.train, DS1 + SVDB52),
    VF: (vf.train, vf.RECORDS),
    AF: (af.train, LTAFDB28),
    HRV: (hrv.train, DS1 + SVDB52),
    LEE: (lee2008.train, DS1),
    SONG: (song2005.train, song2005.RECORDS),
    KIM: (hrv.train_published, DS1),
}
