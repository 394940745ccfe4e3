"""A recording as a device of another rate would have taken it, and the beats found in that."""

from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from beatline import analyze
from beatline.analysis.spans import called_spans
from beatline.core.base.units import LEAD_OFF, MISSING, UNITS_PER_MV
from beatline.core.schema import EPISODES
from beatline.evaluation.beats import Confusion, compare
from beatline.evaluation.records import Recording, as_annotations
from beatline_sim.emulator.board import Outcome
from beatline_sim.firmware import state
from beatline_sim.firmware.targets import RULES

USUAL_RATES = 125, 128, 130, 250, 256, 360, 500, 512, 1000  # Hz


def in_microvolts(millivolts: NDArray[np.float64]) -> NDArray[np.int32]:
    """As a device pushes them. An infinite one is a lead that is off."""
    rounded = np.rint(np.nan_to_num(millivolts * UNITS_PER_MV, posinf=0, neginf=0))
    lost = np.where(np.isinf(millivolts), LEAD_OFF, MISSING)
    return np.where(np.isfinite(millivolts), rounded, lost).astype(np.int32)


def sampled_at(recording: Recording, fs: float) -> NDArray[np.int32]:
    """By SciPy, so that it shares no fault with the resamplers that are measured."""
    ratio = (Fraction(fs) / Fraction(recording.fs)).limit_denominator(10**5)
    up, down = ratio.as_integer_ratio()
    return in_microvolts(resample_poly(recording.signal, up, down, padtype="edge"))


def on_host(recording: Recording, samples: NDArray[np.int32], fs: float, profile: str) -> Confusion:
    signal = np.where(samples > LEAD_OFF, samples, np.nan)
    result = analyze(signal, fs, "uV", classifier=RULES if profile == RULES else None)
    return score(recording, result.beats.time, result.beats.label, result.episodes)


def on_device(recording: Recording, outcome: Outcome, fs: float) -> Confusion:
    events = outcome.events["event"]
    times = outcome.events["sample"] / fs - events["age_us"] / 1e6
    beats, changes = events["type"] == state.BEAT, events["type"] == state.EPISODE
    names = np.take(list(EPISODES), events["episode"][changes])
    labels = events["label"][beats].view("S1").astype(str)
    return score(recording, times[beats], labels, SimpleNamespace(time=times[changes], name=names))


def score(
    recording: Recording, times: NDArray[np.float64], labels: NDArray[Any], changes: Any
) -> Confusion:
    """As in bxb, the beats inside a VF that the detector declares are dropped."""
    kept = np.ones(len(times), bool)
    for start, end in called_spans(changes, "vf"):
        kept &= (times < start) | (times > end)
    beats: Any = SimpleNamespace(time=times[kept], label=labels[kept])
    return compare(recording.reference, as_annotations(beats, recording.fs))
