"""What holds for any input. Numba's bounds checks are on, so leaving a buffer raises."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beatline import Detector, Limits, analyze
from beatline.core.pipeline import AfterModels, BeforeModels
from beatline.papers.cho2009 import method as cho2009
from signals import signals
from support import spans

SONG = "song2005"
SIGNALS = signals(sizes=[1e-9, 0.1, 1, 1, 1, 30, 4e3, 5e5, 1e12, 1e300])
RATES = st.sampled_from([200, 200, 100, 128, 360, 511.68]) | st.floats(100, 2000)
CHOICES = st.sampled_from(
    [
        {},
        {"units": "counts"},
        {"classifier": "rules"},
        {"classifier": "lee2008"},
        {"limits": Limits(asystole=2, pause=1, brady=100, tachy=101, vt=50, svt=50)},
        {"method": SONG},
        {"method": f"{SONG}-sustained"},
        {"method": "qrs"},
        {"method": "cho2009"},
        {"method": "cho2009", "units": "counts"},
    ]
)
SETTINGS = st.builds(lambda fs, choice: {"fs": fs} | choice, RATES, CHOICES)


def test_bounds_checks_are_on():
    with pytest.raises(IndexError):
        numba.njit(lambda array: array[5])(np.zeros(5))


@pytest.mark.slow
@settings(max_examples=300)
@given(SIGNALS, SETTINGS, st.lists(st.integers(0, 700), min_size=1).filter(any))
def test_block_size_changes_no_event(signal, options, sizes):
    detector = Detector(**options)
    edges = np.cumsum(np.resize(sizes, len(signal)))
    blocks = np.split(signal, edges[edges < len(signal)])
    events = [event for block in blocks for event in detector.push(block)]
    assert events + detector.flush() == analyze(signal, **options).events()


@pytest.mark.slow
@settings(max_examples=1500)
@given(SIGNALS, SETTINGS)
def test_events_are_in_order_and_on_time(signal, options):
    result = analyze(signal, **options)
    assert all(0 <= e.time <= e.reported < len(signal) / options["fs"] for e in result.events())
    for columns in (result.peaks, result.beats):
        assert np.all(np.diff(columns.time) > 0)
        assert np.all(
            columns.reported - columns.time <= (6 if SONG in options.get("method", "") else 2)
        )
    assert not np.any(result.beats.rr <= 0)
    assert np.all(np.diff(result.quality.time) >= 0)
    assert np.all(result.quality.state[1:] != result.quality.state[:-1])
    for name in set(result.episodes.name):
        assert spans(result, name)
        assert np.all(np.diff(result.episodes.time[result.episodes.name == name]) >= 0)


@pytest.mark.parametrize("state", [BeforeModels.dtype, AfterModels.dtype, cho2009.State.dtype])
def test_the_state_is_small_and_all_integers(state):
    def leaves(dtype):
        fields = dtype.base.fields
        return [dtype.base] if not fields else [t for f, _ in fields.values() for t in leaves(f)]

    assert state.itemsize <= 12_000
    assert all(leaf.kind == "i" and leaf.itemsize <= 4 for leaf in leaves(state))
