"""What each wire protocol provides."""

import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.sources.request import Found, Request
from beatline.sources.source import Block, Options


class Reader(typing.Protocol):
    """How the bytes are split changes no sample. What is lost comes out as NaN."""

    found: Found

    def feed(self, data: bytes) -> Block: ...

    def finish(self) -> Block:
        """What it was holding back. It can then be fed a new stream from the same device."""


class Command(NamedTuple):
    text: bytes
    answer: bytes = b""  # how the device's reply ends, if the next command must wait for it


@dataclass(frozen=True)
class Protocol:
    name: str
    bauds: tuple[int, ...]
    # A reader, if these first bytes are this protocol's. They must then be fed to it.
    recognise: Callable[[bytes, Request], Reader | None]
    encode: Callable[[Block, int], bytes]  # from microvolts, and the number of the first sample
    start: Callable[[Options], Sequence[Command]] = lambda _: ()
    stop: bytes = b""


def to_counts(microvolts: Block, per_count: float, low: int, high: int) -> NDArray[np.int64]:
    """Zero is the middle of the range. A lead that is off is on the rail."""
    counts = np.nan_to_num(microvolts, posinf=1e18, neginf=-1e18) / per_count + (low + high + 1) / 2
    return np.asarray(np.rint(counts.clip(low, high)), np.int64)
