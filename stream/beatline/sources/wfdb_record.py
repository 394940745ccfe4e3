"""One lead of a WFDB record, read in pieces."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._settings import known_units
from ..errors import BeatlineError
from .source import Block, Blocks, Options, Source

_PIECE = 1 << 18  # samples; large, because wfdb parses the header again for each


def open_record(record: Path, options: Options) -> Source:
    """`record` is the path without an extension."""
    import wfdb

    with _reading(record):
        header = wfdb.rdheader(str(record))
        length = header.sig_len
        if header.n_sig and isinstance(header, wfdb.MultiRecord):
            header = wfdb.rdrecord(str(record), sampto=1)
    if not header.n_sig or not header.sig_name:
        raise BeatlineError(f"the record {record} has no signals")
    names = [name or f"signal {index}" for index, name in enumerate(header.sig_name)]
    lead = choose_lead(names, options.lead, str(record))

    def blocks() -> Blocks:
        for start in range(0, length or 1, _PIECE):
            end = min(start + _PIECE, length) if length else None  # a header may omit the length
            with _reading(record):
                piece = wfdb.rdrecord(str(record), sampfrom=start, sampto=end, channels=[lead])
            yield piece.p_signal[:, 0]

    return Source(
        name=f"{record.name}, {names[lead]}",
        fs=float(header.fs) if options.fs is None else options.fs,
        units=options.units or known_units(header.units[lead]) or "counts",
        blocks=blocks(),
    )


class Header(NamedTuple):
    fs: float
    seconds: float  # 0 if it does not say
    has_signals: bool  # whether their files are here


def read_header(record: Path) -> Header:
    import wfdb

    with _reading(record):
        header = wfdb.rdheader(str(record))
        files = getattr(header, "file_name", None) or []
        here = bool(header.n_sig) and all((record.parent / file).exists() for file in files)
        return Header(float(header.fs), (header.sig_len or 0) / header.fs, here)


def read_whole(source: Source) -> Block:
    return np.concatenate(list(source.blocks))


def choose_lead(names: list[str], wanted: str | None, where: str) -> int:
    if wanted is None:
        return 0
    for index, name in enumerate(names):
        if name.casefold() == wanted.casefold():
            return index
    if wanted.isdecimal() and int(wanted) < len(names):
        return int(wanted)
    listed = ", ".join(f"{index} ({name})" for index, name in enumerate(names))
    raise BeatlineError(f"{where} has no lead {wanted!r}; it has {listed}")


@contextmanager
def _reading(record: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BeatlineError(f"cannot read {error.filename or record}: {error.strerror}") from error
    except Exception as error:  # wfdb reports damage with whatever its parser trips on
        raise BeatlineError(f"the record {record} is damaged or cut short: {error}") from error
