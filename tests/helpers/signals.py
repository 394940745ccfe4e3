"""Hypothesis strategies for signals that mix ECG with the worst that an input can hold."""

import numpy as np
from hypothesis import strategies as st

from beatline_sim.patient import synthesize

_KINDS = ["ecg", "ecg", "ecg", "noise", "square", "sine", "spikes", "flat", "gap", "holes"]


def _stretch(kind, length, size, period, seed):
    random = np.random.default_rng(seed)
    index = np.arange(length)
    if kind in {"ecg", "holes"}:
        rate = 30 + 3 * period
        wave = synthesize(length / 200 + 2, heart_rate=rate, pattern="NNV", seed=seed).signal
        lost = random.random(length) < (0.3 if kind == "holes" else 0)
        return np.where(lost, np.nan, wave[:length]) * size
    waves = {
        "noise": random.uniform(-1, 1, length),
        "square": np.where(index // period % 2, 1.0, -1.0),
        "sine": np.sin(np.pi * index / period),
        "spikes": (index % period == 0) * random.choice([-1.0, 1.0], length),
        "flat": np.ones(length),
        "gap": np.full(length, random.choice([np.nan, np.inf, -np.inf])),
    }
    return waves[kind] * size


def signals(sizes, longest=1500):
    stretch = st.builds(
        _stretch,
        st.sampled_from(_KINDS),
        st.sampled_from([1, 3, 40, longest // 4, longest // 2, longest]),
        st.sampled_from(sizes),
        st.integers(1, 80),
        st.integers(0, 1000),
    )
    return st.lists(stretch, min_size=1, max_size=6).map(np.concatenate)
