"""Opening a source: what the user asked, what the source says, and what is then chosen."""

from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NoReturn

import numpy as np

from beatline.engine.scaling import GAINS
from beatline.engine.settings import LOWEST_RATE
from beatline.errors import BeatlineError
from beatline.recording import Start

from .decimation import HIGHEST_SOURCE_RATE, decimated, factor_for, is_brought_down
from .source import Blocks, Notify, Options, Source

SAME_RATE = 0.015  # as a share; it parts 250 Hz from 256, and allows for a ceramic resonator
_SMALLEST_ECG, _SIZE_SECONDS = 0.1, 5  # mV from top to bottom, and the time that shows it


@dataclass(frozen=True)
class Found:
    """What a file or a stream says of itself."""

    kind: str
    lead: str = "ECG"
    fs: float | None = None
    units: str | None = None
    rate_from: str = "as stated"
    others: int = 0  # leads
    usual_rates: tuple[int, ...] = ()
    start: Start = None
    patient: str | None = None

    def starting_now(self) -> "Found":
        return replace(self, start=datetime.now().astimezone())


@dataclass(frozen=True)
class Request:
    name: str
    options: Options
    notify: Notify
    inform: Notify | None = None  # for what was chosen, if that is not to go with the warnings
    takes_options: bool = True  # whether the user has a way to overrule the source

    def refuse(self, cause: str) -> NoReturn:
        raise BeatlineError(f"{self.name} {cause}")

    def tell(self, message: str) -> None:
        """What is going as it should."""
        (self.inform or self.notify)(message)

    def source(self, found: Found, blocks: Blocks) -> Source:
        """Settle the rate and the units, and say what was chosen."""
        fs, origin = self.options.fs or found.fs, found.rate_from
        if fs is None:
            usual = ", ".join(map(str, found.usual_rates))
            hint = f" ({found.kind} senders use {usual})" if usual else ""
            self.refuse(f"does not state its sampling rate: add --fs HZ{hint}")
        if not LOWEST_RATE <= fs <= HIGHEST_SOURCE_RATE:
            limit = (
                f"an ECG needs {LOWEST_RATE} Hz"
                if fs < LOWEST_RATE
                else f"the limit is {HIGHEST_SOURCE_RATE} Hz"
            )
            remedy = ": if that is wrong, add --fs HZ" * self.takes_options
            self.refuse(f"has {fs:g} samples a second {origin}, and {limit}{remedy}")
        if self.options.fs:
            if found.fs and abs(fs / found.fs - 1) > SAME_RATE:
                self.notify(f"{self.name} has {found.fs:g} Hz {origin}; using {fs:g} Hz as asked")
            origin = "as asked"
        units = self.options.units or found.units or "counts"
        choice = found.others and self.options.lead is None
        among = f" of {found.others + 1} (--lead takes another)" if choice else ""
        rate = f"{fs:g} Hz {origin}"
        if is_brought_down(fs):
            factor = factor_for(fs)
            fs, blocks = fs / factor, decimated(blocks, factor)
            rate += f" and brought down to {fs:g} Hz"
        self.tell(f"{self.name}: {found.kind}, lead {found.lead}{among}, {rate}, in {units}")
        blocks = self._minding_size(blocks, fs, units)
        return Source(self.name, float(fs), units, blocks, found.lead, found.start, found.patient)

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
