"""The firmware's resampler over a whole signal, and recordings at a device's own rate."""

from fractions import Fraction
from types import SimpleNamespace

import numba
import numpy as np
from scipy.signal import resample_poly

from beatline import analyze
from beatline.core.base import resampler
from beatline.core.base.units import LEAD_OFF, RATE
from beatline.engine.spans import called_spans
from beatline.evaluation.beats import compare
from beatline.evaluation.records import as_annotations
from beatline_sim.firmware.resampler_design import design, state_type
from beatline_sim.firmware.targets import RULES
from libraries import to_microvolts


def drive(state, constants, samples, rows):
    """Fill a row for each output: its value, the inputs until then, and the lag. Give the count."""
    count = 0
    for taken in range(len(samples) + 1):
        ended = taken == len(samples)
        if not ended:
            resampler.put(state, constants, samples[taken])
        while resampler.flush(state, constants) if ended else resampler.is_due(state, constants):
            rows[count, 0] = resampler.get(state, constants)
            rows[count, 1] = taken + 1 - ended
            rows[count, 2] = resampler.lag_us(state, constants)
            count += 1
    return count


_compiled_drive = numba.njit(drive)


def resample(samples, fs):
    """The three columns of `drive`."""
    rows = np.zeros((int(len(samples) * RATE / fs) + 2, 3), np.int64)
    state = np.zeros(1, state_type(fs))
    return rows[: _compiled_drive(state[0], design(fs)[0], samples.astype(np.int32), rows)].T


def sampled_at(recording, fs):
    """In microvolts, as a device of that rate would have recorded it."""
    ratio = (Fraction(fs) / Fraction(recording.fs)).limit_denominator(10**5)
    signal = resample_poly(recording.signal, ratio.numerator, ratio.denominator, padtype="edge")
    return to_microvolts(signal)


def on_host(recording, samples, fs, profile):
    """The confusion of what `analyze` finds in a device's samples."""
    signal = np.where(samples > LEAD_OFF, samples, np.nan)
    result = analyze(signal, fs, "uV", classifier=RULES if profile == RULES else None)
    return _score(recording, result.beats.time, result.beats.label, result.episodes)


def in_rows(recording, rows):
    """The confusion of the rows of `in_python` or `on_device`."""
    beats, changes = ([row for row in rows if row[0] == kind] for kind in ("beat", "episode"))
    episodes = SimpleNamespace(time=_column(changes, 1) / 1e6, name=_column(changes, 3, str))
    return _score(recording, _column(beats, 1) / 1e6, _column(beats, 3, str), episodes)


def _column(rows, index, kind=float):
    return np.array([row[index] for row in rows], kind)


def _score(recording, times, labels, episodes):
    """As in bxb, the beats inside a VF that the detector declares are dropped."""
    kept = np.ones(len(times), bool)
    for start, end in called_spans(episodes, "vf"):
        kept &= (times < start) | (times > end)
    found = as_annotations(SimpleNamespace(time=times[kept], label=labels[kept]), recording.fs)
    return compare(recording.reference, found)
