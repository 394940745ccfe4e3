"""WFDB annotations: beats in the five classes of ANSI/AAMI EC57, and rhythms."""

import shutil
import tempfile
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatline.errors import BeatlineError

from .wfdb_header import read_header

# As bxb groups them. De Chazal's papers put e and j in N instead.
_CLASSES = {"N": "NLRB", "S": "AaJSejn", "V": "VrE", "F": "F", "Q": "Q/f?"}
_CLASS_OF = {symbol: label for label, symbols in _CLASSES.items() for symbol in symbols}
_NEVER_ENDS = 2**59
_UNREADABLE = 0x30  # bits in the subtype of a `~`: both signals are
_END_OF_FILE = bytes(2)


@dataclass(frozen=True)
class Annotations:
    """Beats in time order, and spans in samples. A span that the record ends in has no real end."""

    fs: float
    samples: list[int]
    labels: list[str]
    fibrillation: list[tuple[int, int]] = field(default_factory=list)  # from `[` to `]`
    # By WFDB's name, such as AFIB or VT. A signal marked as unreadable is NOISE.
    rhythms: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    widths: list[int] = field(default_factory=list)  # of each QRS, from `(` to `)`; 0 if unmarked

    def in_fibrillation(self, sample: int) -> bool:
        return any(start <= sample <= end for start, end in self.fibrillation)

    def excerpt(self, first: int, length: int) -> "Annotations":
        def moved(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
            return [(start - first, end - first) for start, end in spans]

        beats = slice(*np.searchsorted(self.samples, [first, first + length]))
        return Annotations(
            self.fs,
            [sample - first for sample in self.samples[beats]],
            self.labels[beats],
            moved(self.fibrillation),
            {name: moved(spans) for name, spans in self.rhythms.items()},
            self.widths[beats],
        )


class Mark(NamedTuple):
    sample: int
    symbol: str
    note: str
    subtype: int


def read_marks(record: Path, extension: str, fs: float) -> list[Mark]:
    """All that a file holds, in samples at `fs`."""
    import wfdb

    path = f"{record}.{extension}"
    try:
        stored = wfdb.rdann(str(record), extension)
    except FileNotFoundError:
        raise BeatlineError(f"{path} does not exist, so the record has no labels") from None
    except Exception as error:  # wfdb reports damage with whatever its parser trips on
        raise BeatlineError(f"{path} is not a WFDB annotation file: {error}") from error

    # A file counts in its own time base if it states one, and else in the record's frames.
    times = (
        np.rint(stored.sample * (fs / (stored.fs or _frame_rate(record) or fs)))
        .astype(int)
        .tolist()
    )
    notes = [note.strip("\0 ") for note in stored.aux_note]
    return list(map(Mark, times, stored.symbol, notes, stored.subtype))


def read_annotations(record: Path, extension: str, fs: float, normal: str = "") -> Annotations:
    """In samples at `fs`. `normal` lists symbols to count as N, whatever their class."""
    marks, annotations = read_marks(record, extension, fs), Annotations(fs, [], [])
    times, symbols = [mark.sample for mark in marks], [mark.symbol for mark in marks]
    spans = annotations.fibrillation
    for index, (sample, symbol) in enumerate(zip(times, symbols, strict=True)):
        fibrillating = bool(spans) and spans[-1][1] == _NEVER_ENDS
        if symbol == "[" and not fibrillating:
            spans.append((sample, _NEVER_ENDS))
        elif symbol == "]" and fibrillating:
            spans[-1] = (spans[-1][0], sample)
        elif symbol in _CLASS_OF and not fibrillating:
            annotations.samples.append(sample)
            annotations.labels.append("N" if symbol in normal else _CLASS_OF[symbol])
            enclosed = index > 0 and symbols[index - 1 : index + 2 : 2] == ["(", ")"]
            annotations.widths.append(times[index + 1] - times[index - 1] if enclosed else 0)
    notes = [(at, note[1:]) for at, mark, note, _ in marks if mark == "+" and note]
    noise = [
        (at, "NOISE" if kind & _UNREADABLE == _UNREADABLE else "")
        for at, mark, _, kind in marks
        if mark == "~"
    ]
    for changes in (notes, noise):
        for (start, name), (end, _) in pairwise([*changes, (_NEVER_ENDS, "")]):
            if name:
                annotations.rhythms.setdefault(name, []).append((start, end))
    return annotations


def _frame_rate(record: Path) -> float | None:
    return read_header(record).fs if Path(f"{record}.hea").is_file() else None


def write_annotations(path: Path, annotations: Annotations) -> None:
    import wfdb

    if not annotations.samples:
        path.write_bytes(_END_OF_FILE)  # wfdb refuses to write an empty file
        return
    # wfdb accepts only some names, and the name is no part of the format.
    with tempfile.TemporaryDirectory() as folder:
        samples = np.array(annotations.samples)
        wfdb.wrann("beats", "qrs", samples, annotations.labels, fs=annotations.fs, write_dir=folder)
        shutil.copyfile(Path(folder, "beats.qrs"), path)
