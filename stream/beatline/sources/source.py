"""What every source gives, and what a user may say about one."""

import math
import sys
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from beatline.recording import Start

Block: TypeAlias = NDArray[np.float64]
Blocks: TypeAlias = Generator[Block, None, None]
Notify: TypeAlias = Callable[[str], None]  # tells the user something that is not an error

PIECE = 1 << 18  # samples that a file's reader takes at once
_PACED_BLOCK = 0.1  # seconds


@dataclass(frozen=True)
class Source:
    """One lead. A block is empty when a live source has had nothing to give for a moment."""

    name: str
    fs: float
    units: str
    blocks: Blocks
    lead: str = "ECG"
    start: Start = None
    patient: str | None = None


@dataclass(frozen=True)
class Options:
    """None leaves the choice to the source."""

    fs: float | None = None
    units: str | None = None
    lead: str | None = None
    baud: int | None = None
    protocol: str | None = None
    decimal: str | None = None  # the mark: a point or a comma
    reconnect: float | None = None  # seconds to wait for a port that has gone
    poll: float | None = None  # seconds between reads of a port


def read_whole(source: Source) -> Block:
    return np.concatenate([np.empty(0), *source.blocks])


def missing_samples(count: int) -> Iterator[Block]:
    """In pieces, as a gap may be days long. There are none for a count under 1."""
    for left in range(count, 0, -PIECE):
        yield np.full(min(left, PIECE), np.nan)


def limited(blocks: Iterator[Block], fs: float, duration: float | None) -> Iterator[Block]:
    left = sys.maxsize if duration is None else round(min(duration * fs, sys.maxsize))
    for block in blocks:
        yield block[:left]
        left -= len(block)
        if left <= 0:
            return


def paced(blocks: Iterator[Block], rate: float) -> Iterator[Block]:
    """A recording as if it were live, at so many samples a second."""
    size, start, count = math.ceil(_PACED_BLOCK * rate), time.monotonic(), 0
    for block in blocks:
        for first in range(0, len(block), size):
            part = block[first : first + size].copy()  # a view would keep all of the block
            count += len(part)
            time.sleep(max(start + count / rate - time.monotonic(), 0))
            yield part
