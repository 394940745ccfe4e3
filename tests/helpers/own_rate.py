"""The firmware's resampler over a whole signal."""

from types import SimpleNamespace

import numpy as np

from beatline.core.base import resampler
from beatline.core.base.units import RATE
from beatline_sim.benchmark.own_rate import score
from beatline_sim.firmware.resampler_design import design, state_type
from kernels import compiled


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


_compiled_drive = compiled(drive)


def resample(samples, fs):
    """The three columns of `drive`."""
    rows = np.zeros((int(len(samples) * RATE / fs) + 2, 3), np.int64)
    state = np.zeros(1, state_type(fs))
    return rows[: _compiled_drive(state[0], design(fs)[0], samples.astype(np.int32), rows)].T


def in_rows(recording, rows):
    """The confusion of the rows of `in_python` or `on_device`."""
    beats, changes = ([row for row in rows if row[0] == kind] for kind in ("beat", "episode"))
    episodes = SimpleNamespace(time=_column(changes, 1) / 1e6, name=_column(changes, 3, str))
    return score(recording, _column(beats, 1) / 1e6, _column(beats, 3, str), episodes)


def _column(rows, index, kind=float):
    return np.array([row[index] for row in rows], kind)
