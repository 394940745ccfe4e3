"""One lead of an ECG, in memory."""

from dataclasses import dataclass, field
from datetime import datetime, time
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Start: TypeAlias = datetime | time | None  # as a source gives it; many Holters keep no date


@dataclass(frozen=True, eq=False)
class Recording:
    """`signal` has `fs` samples a second, in `units`: "mV", "uV", "V", or "counts" if the gain is
    unknown. NaN is a missing sample, and `LEAD_OFF` one taken while a lead was off.

    `start` is the time of the first sample, with a zone only if the file gives one. It and
    `patient` are None where the file does not say.
    """

    signal: NDArray[np.number] = field(repr=False)
    fs: float
    units: str = "mV"
    start: datetime | None = None
    lead: str = "ECG"
    patient: str | None = None

    @property
    def duration(self) -> float:
        """In seconds."""
        return len(self.signal) / self.fs
