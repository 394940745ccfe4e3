"""What every source gives, and what a user may say about one."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Block: TypeAlias = NDArray[np.float64]
Blocks: TypeAlias = Generator[Block, None, None]
Notify: TypeAlias = Callable[[str], None]  # tells the user something that is not an error


@dataclass(frozen=True)
class Source:
    """One lead. A block is empty when a live source has had nothing to give for a moment."""

    name: str
    fs: float
    units: str
    blocks: Blocks


@dataclass(frozen=True)
class Options:
    """None leaves the choice to the source."""

    fs: float | None = None
    units: str | None = None
    lead: str | None = None
    baud: int | None = None
