"""Opening a source: what the user asked, what the source says, and what is then chosen."""

from contextlib import closing
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from beatline.engine.scaling import GAINS
from beatline.engine.settings import HIGHEST_RATE, LOWEST_RATE
from beatline.errors import BeatlineError

from .source import Blocks, Notify, Options, Source

SAME_RATE = 0.015  # as a share; it parts 250 Hz from 256, and allows for a ceramic resonator
_SMALLEST_ECG, _SIZE_SECONDS = 0.1, 5  # mV from top to bottom, and the time that shows it


@dataclass(frozen=True)
class Found:
    """What a file or a stream says of itself."""

    kind: str
    lead: str
    fs: float | None = None
    units: str | None = None
    rate_from: str = "as stated"
    others: int = 0  # leads
    usual_rates: tuple[int, ...] = ()


@dataclass(frozen=True)
class Request:
    name: str
    options: Options
    notify: Notify

    def refuse(self, cause: str) -> NoReturn:
        raise BeatlineError(f"{self.name} {cause}")

    def source(self, found: Found, blocks: Blocks) -> Source:
        """Settle the rate and the units, and say what was chosen."""
        fs, origin = self.options.fs or found.fs, found.rate_from
        if fs is None:
            usual = ", ".join(map(str, found.usual_rates))
            hint = f" ({found.kind} senders use {usual})" if usual else ""
            self.refuse(f"does not state its sampling rate: add --fs HZ{hint}")
        if not LOWEST_RATE <= fs <= HIGHEST_RATE:
            self.refuse(
                f"has {fs:g} samples a second {origin}, and an ECG needs {LOWEST_RATE} to "
                f"{HIGHEST_RATE} Hz: if that is wrong, add --fs HZ"
            )
        if self.options.fs:
            if found.fs and abs(fs / found.fs - 1) > SAME_RATE:
                self.notify(f"{self.name} has {found.fs:g} Hz {origin}; using {fs:g} Hz as asked")
            origin = "as asked"
        units = self.options.units or found.units or "counts"
        choice = found.others and self.options.lead is None
        among = f" of {found.others + 1} (--lead takes another)" if choice else ""
        self.notify(
            f"{self.name}: {found.kind}, lead {found.lead}{among}, {fs:g} Hz {origin}, in {units}"
        )
        return Source(self.name, fs, units, self._minding_size(blocks, fs, units), found.lead)

    def _minding_size(self, blocks: Blocks, fs: float, units: str) -> Blocks:
        with closing(blocks):
            low, high, seen = np.inf, -np.inf, 0
            for block in blocks if units in GAINS else ():
                known = block[np.isfinite(block)]
                low, high = float(known.min(initial=low)), float(known.max(initial=high))
                seen += len(known)
                yield block
                if seen >= _SIZE_SECONDS * fs:
                    if 0 < (size := (high - low) * GAINS[units] / GAINS["mV"]) < _SMALLEST_ECG:
                        self.notify(
                            f"{self.name} spans only {size:.2g} mV, too little to hold a beat: "
                            f"if it is not really in {units}, add --units counts"
                        )
                    break
            yield from blocks
