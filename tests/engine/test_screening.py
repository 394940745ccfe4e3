"""The screen spares the classifier most normal beats, and changes no label."""

import numpy as np
import pytest
from sleepecg import get_toy_ecg

from beatline.core.schema import NORMAL, UNREADABLE
from beatline.engine import screening
from beatline.engine.plan import make_plan
from beatline.engine.workspace import BEAT_FEATURES, KeptRows
from support import STORED

UNSET = -1


@pytest.fixture(scope="module")
def beats():
    """The features of real ones, and rows on the way from one to another, which pass each limit."""
    signal, fs = get_toy_ecg()
    stream = make_plan().start_stream(fs, "mV")
    stream.kept = KeptRows(BEAT_FEATURES)
    stream.feed(signal)
    (real,), random = stream.kept.tables(), np.random.default_rng(0)
    ends, share = real[random.integers(len(real), size=(2, 50_000))], random.random((50_000, 1))
    extreme = random.choice([-(2**15), 0, 2**15 - 1], (1000, real.shape[1]))
    return np.vstack([real, ends[0] * share + ends[1] * (1 - share), extreme]).astype(np.int16)


def test_it_passes_only_what_the_classifier_calls_normal_and_nearly_all_of_that(beats):
    models, labels = make_plan().parts, np.full(len(beats), UNSET, np.int16)
    asked = screening.pass_normal(models.screen, labels, beats)
    is_normal = models.beats.classify(beats) == NORMAL
    assert np.array_equal(asked, np.flatnonzero(labels == UNSET))
    assert is_normal[labels == NORMAL].all()
    assert 10_000 < 0.95 * is_normal.sum() < np.sum(labels == NORMAL) < 45_000


@pytest.mark.parametrize("model", [None, STORED / "release-1" / "models"])
def test_an_unreadable_beat_stays_so(beats, model):
    screen, labels = make_plan(model=model).parts.screen, np.full(500, UNSET, np.int16)
    assert (screen is None) == bool(model)
    labels[::2] = UNREADABLE
    asked = screening.pass_normal(screen, labels, beats[:500])
    assert set(labels[::2]) == {UNREADABLE}
    assert set(asked % 2) == {1}
