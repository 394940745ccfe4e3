"""How each shipped model is trained, on which records, and after which others."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from beatline.engine.models import AF, HRV, QRS, SVM, VERDICT, VF
from beatline.evaluation.datasets import DS1, LTAFDB28, SVDB52
from beatline.papers.kim2016 import training as hrv
from beatline.papers.kim2016.method import KIM
from beatline.papers.lee2008 import training as lee2008
from beatline.papers.lee2008.method import LEE
from beatline.papers.song2005 import training as song2005
from beatline.papers.song2005.method import SONG
from beatline.training import af, qrs, svm, verdict, vf
from beatline.training.job import Job, Trained
from beatline.training.strips import sources
from beatline.training.wearable_data import HAND_HELD


class Recipe(NamedTuple):
    train: Callable[[Job], Trained]
    records: Sequence[str]
    upstream: Sequence[str] = ()  # the models that make its examples and scores

    def follow(self, job: Job) -> Trained:
        """A sum that BLAS splits among threads is rounded by their number, so it gets one."""
        with threadpool_limits(1):
            return self.train(job)


# Each comes after its upstream models, so a rebuild of all opens none of the installed files.
RECIPES = {
    QRS: Recipe(qrs.train, sources.RECORDS),
    AF: Recipe(af.train, LTAFDB28, [QRS]),
    SVM: Recipe(svm.train, DS1 + SVDB52, [QRS, AF]),
    HRV: Recipe(hrv.train, DS1 + SVDB52),
    VF: Recipe(vf.train, vf.RECORDS, [QRS, SVM, AF, HRV]),
    VERDICT: Recipe(verdict.train, [HAND_HELD], [QRS, SVM, AF, HRV, VF]),
    LEE: Recipe(lee2008.train, DS1),
    SONG: Recipe(song2005.train, song2005.RECORDS),
    KIM: Recipe(hrv.train_published, DS1),
}
