"""The rows of integers that the compiled stages pass on."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .core import beats
from .core.episodes import NOTICE
from .core.kernel import record
from .core.monitor import HRV_INTERVALS
from .core.windows import WINDOW

Rows: TypeAlias = NDArray[np.void]
# Records cross into compiled code as bytes, since Numba is slow to recognise a record's type.
Bytes: TypeAlias = NDArray[np.uint8]
Samples: TypeAlias = NDArray[np.int32]
Features: TypeAlias = NDArray[np.int16]

# `sample` is the one that gave the report, and `position` is in fine steps. Both count from the
# start of the stream, and so do not wrap as the core's clock does.
PEAK_ROW = record(sample=np.int64, position=np.int64)
BEAT_ROW = record(sample=np.int64, position=np.int64, **beats.FIELDS)
WINDOW_ROW = record(sample=np.int64, facts=(WINDOW, 1))
NOTICE_ROW = record(sample=np.int64, position=np.int64, notice=(NOTICE, 1))
HRV_ROW = record(sample=np.int64, position=np.int64, intervals=(np.int16, HRV_INTERVALS))


def as_bytes(rows: Rows) -> Bytes:
    return np.frombuffer(rows.data, np.uint8) if len(rows) else np.empty(0, np.uint8)
