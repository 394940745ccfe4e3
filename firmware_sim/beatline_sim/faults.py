"""What goes wrong with a real device, on request."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatline.core.base.units import RATE
from beatline.core.schema import LEAD_OFF
from beatline.errors import BeatlineError
from beatline.sources.source import Block

_LONGEST = 1e12  # seconds; past any record, and safe to turn into samples


class Span(NamedTuple):
    """Samples of the replayed stream, the end excluded."""

    start: int
    end: int

    @classmethod
    def parse(cls, option: str, text: str) -> "Span":
        try:
            start, length = (float(part) for part in text.split(":"))
        except ValueError:
            start = length = math.nan
        if not (0 <= start < _LONGEST and 0 < length < _LONGEST):
            raise BeatlineError(f"{option} takes START:SECONDS, such as 10:3, not {text!r}")
        return cls(round(start * RATE), round((start + length) * RATE))


@dataclass(frozen=True)
class Faults:
    dropped_share: float = 0.0  # of the bytes
    noise: float = 0.0  # rms, in the units that are sent
    lead_off: tuple[Span, ...] = ()
    unplugged: tuple[Span, ...] = ()
    seed: int = 0


class Damage:
    """Applies faults. For one seed the damage is the same however the stream is cut up."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._noise, self._drops = np.random.default_rng(faults.seed).spawn(2)

    def to_samples(self, block: Block, first: int) -> Block:
        block = block + self._noise.normal(0, self._faults.noise, len(block))
        for span in self._faults.lead_off:
            block[max(span.start - first, 0) : max(span.end - first, 0)] = LEAD_OFF
        return block

    def to_bytes(self, data: bytes) -> bytes:
        kept = self._drops.random(len(data)) >= self._faults.dropped_share
        return np.frombuffer(data, np.uint8)[kept].tobytes()
