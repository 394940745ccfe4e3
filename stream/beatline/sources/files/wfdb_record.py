"""One lead of a WFDB record, read in pieces."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatline.engine.settings import known_units
from beatline.errors import BeatlineError
from beatline.sources.leads import choose_lead
from beatline.sources.source import PIECE, Block, Blocks, Options, Source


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
    in_frame = header.samps_per_frame[lead] or 1  # samples: an ECG may be faster than the rest

    def blocks() -> Blocks:
        for start in range(0, length or 1, PIECE):
            end = min(start + PIECE, length) if length else None  # a header may omit the length
            with _reading(record):
                piece = wfdb.rdrecord(str(record), start, end, [lead], smooth_frames=in_frame == 1)
            yield piece.p_signal[:, 0] if in_frame == 1 else piece.e_p_signal[0]

    return Source(
        name=record.name,
        fs=float(header.fs) * in_frame if options.fs is None else options.fs,
        units=options.units or known_units(header.units[lead]) or "counts",
        blocks=blocks(),
        lead=names[lead],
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


@contextmanager
def _reading(record: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BeatlineError(f"cannot read {error.filename or record}: {error.strerror}") from error
    except Exception as error:  # wfdb reports damage with whatever its parser trips on
        raise BeatlineError(f"the record {record} is damaged or cut short: {error}") from error
