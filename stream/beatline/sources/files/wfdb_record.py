"""One lead of a WFDB record, read in pieces. The wfdb package decodes the samples."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from beatline.engine.scaling import GAINS
from beatline.sources.leads import as_units
from beatline.sources.request import Found, Request
from beatline.sources.source import PIECE, Block, Options, Source

from .channels import Channel, missing, open_channels
from .wfdb_header import Header, Signal, read_header

_KIND = "WFDB"
_MOST_DECODED = 1 << 24  # samples of all signals at once; each piece costs a parse of the header


def open_record(record: Path, options: Options) -> Source:
    """Without a word to the user. `record` is the path without an extension."""
    source = open_wfdb(record, Request(str(record), options, lambda _: None, takes_options=False))
    return replace(source, name=record.name)


def open_wfdb(record: Path, request: Request) -> Source:
    header = read_header(record)
    parts = [(path and read_header(path), length) for path, length in header.segments]
    headers = [part for part, _ in parts if part] or [header]
    # A first segment of no length lists the signals that the others may have. Only those others
    # can be trusted for their units.
    listed, is_variable = headers[0].signals, bool(parts) and not parts[0][1]
    stored = {s.name: s for part in reversed(headers[1:]) for s in part.signals}
    signals = [stored.get(s.name, s) for s in listed] if is_variable else listed
    channels = [Channel(s.name, header.fs * s.in_frame, s.unit) for s in signals]

    def read(lead: int) -> Iterator[Block]:
        wanted = signals[lead]
        if not parts:
            yield from _read(header, wanted)
        for part, length in parts[is_variable:]:
            having = [s for s in part.signals if s.name == wanted.name] if part else []
            if part and having:
                signal = having[0] if is_variable else part.signals[lead]
                if signal.in_frame != wanted.in_frame:
                    raise ValueError(f"{wanted.name} changes its rate in {part.record.name}")
                scale = _gain(signal) / _gain(wanted) if _gain(signal) and _gain(wanted) else 1
                yield from (block * scale for block in _read(part._replace(length=length), signal))
            else:
                yield from missing(length / header.fs, channels[lead].fs)

    return open_channels(
        request, Found(_KIND, start=header.start), channels, read, are_labels=False
    )


def _gain(signal: Signal) -> float:
    return GAINS.get(as_units(signal.unit) or "", 0)


def _read(header: Header, signal: Signal) -> Iterator[Block]:
    import wfdb

    sharing = [other for other in header.signals if other.file == signal.file]
    lead = next(index for index, other in enumerate(sharing) if other is signal)
    length = header.count_frames(signal.file)
    step = min(max(_MOST_DECODED // sum(other.in_frame for other in sharing), 1), PIECE)
    with ExitStack() as stack:
        record = header.record
        if _is_plain(header):
            lead = next(index for index, other in enumerate(header.signals) if other is signal)
        else:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            record = _restate(folder, header.fs, length, sharing)
        for first in range(0, length, step):
            end = min(first + step, length)
            yield wfdb.rdrecord(str(record), first, end, [lead], smooth_frames=False).e_p_signal[0]


def _is_plain(header: Header) -> bool:
    """Whether the wfdb package reads it as we do."""
    import wfdb

    try:
        theirs = wfdb.rdheader(str(header.record))
        files = [header.record.parent / name for name in theirs.file_name]
        return bool(
            0 < header.length == theirs.sig_len and files == [s.file for s in header.signals]
        )
    except Exception:  # it reports a fault with whatever its parser trips on
        return False


def _restate(folder: Path, fs: float, length: int, signals: list[Signal]) -> Path:
    """The signals of one file as a record with a faultless header."""
    file = signals[0].file.resolve(strict=True)
    try:
        (folder / "record.dat").symlink_to(file)
    except OSError:  # Windows lets few users make links
        shutil.copyfile(file, folder / "record.dat")
    lines = [f"record {len(signals)} {fs:f} {length}", *(f"record.dat {s.fields}" for s in signals)]
    (folder / "record.hea").write_text("\n".join(lines) + "\n")
    return folder / "record"
