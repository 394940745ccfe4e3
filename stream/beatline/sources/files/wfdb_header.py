"""A WFDB header, with the faults that published databases have and the wfdb package refuses."""

import re
from contextlib import suppress
from datetime import datetime
from itertools import product, takewhile
from pathlib import Path
from typing import NamedTuple

from beatline.errors import BeatlineError
from beatline.recording import Start

MOST_SIGNALS = 1024
_LARGEST = 1 << 22  # bytes; months in an ICU make a header of thousands of segments
_USUAL_RATE = 250.0  # Hz, where a header gives none
_NO_FILE = "~"
_BITS = {8: 8, 80: 8, 16: 16, 61: 16, 160: 16, 24: 24, 32: 32, 212: 12, 310: 32 / 3, 311: 32 / 3}
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::-?\d+)?(?:\+(\d+))?")
_TIME = re.compile(r"\d\d?:\d\d?:\d\d?")
_DATES = "%d/%m/%Y", "%d-%b-%Y", "%d-%m-%Y", "%Y-%m-%d"
_NUMBERS = 5  # that may stand between a signal's gain and its name


class Signal(NamedTuple):
    name: str
    unit: str
    file: Path
    format: int
    in_frame: int  # samples: an ECG may be faster than the rest
    offset: int  # bytes before the first
    fields: str  # its line after the file's name, with no unit and no name


class Header(NamedTuple):
    record: Path
    fs: float  # frames a second
    length: int  # frames; 0 if it does not say
    start: Start
    signals: list[Signal]
    segments: list[tuple[Path | None, int]]  # each one's record, or None for a gap, and its length

    @property
    def has_signals(self) -> bool:
        """Whether their files are here."""
        files = [signal.file for signal in self.signals]
        return bool(self.segments or (files and all(file.exists() for file in files)))

    def count_frames(self, file: Path) -> int:
        """By that file's size, if the header does not say."""
        if self.length:
            return self.length
        stored = [signal for signal in self.signals if signal.file == file]
        if stored[0].format not in _BITS:  # FLAC
            import soundfile

            return int(soundfile.info(file).frames) // stored[0].in_frame
        bits = sum(_BITS[signal.format] * signal.in_frame for signal in stored)
        return int(8 * max(file.stat().st_size - stored[0].offset, 0) / bits + 1e-6)


def read_header(record: Path) -> Header:
    """`record` is the path without an extension."""
    try:
        with open(f"{record}.hea", "rb") as file:
            content = file.read(_LARGEST + 1)
        return _parse(record, content)
    except BeatlineError:
        raise
    except OSError as error:
        raise BeatlineError(f"cannot read {error.filename}: {error.strerror}") from error
    except (ValueError, LookupError) as error:
        raise BeatlineError(f"{record}.hea is damaged, or no WFDB header: {error}") from error


def _parse(record: Path, content: bytes) -> Header:
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
    if not lines or len(words := lines[0].split()) < 2:
        raise ValueError("it does not begin with a name and a number of signals")
    if (count := int(words[1])) > MOST_SIGNALS:
        raise BeatlineError(
            f"{record}.hea declares {count} signals, and the limit is {MOST_SIGNALS}"
        )
    if len(content) > _LARGEST:
        raise BeatlineError(f"{record}.hea is over {_LARGEST >> 20} MB, which is the limit")
    fs = float(re.split(r"[/(]", words[2])[0]) if words[2:] else _USUAL_RATE
    length = int(words[3]) if words[3:] else 0
    if not 0 < fs < float("inf") or min(count, length) < 0:
        raise ValueError(f"it gives {count} signals and {length} samples at {fs:g} Hz")
    header = Header(record, fs, length, _start(words[4:]), [], [])
    # After a slash stands the number of segments, unless what is before it is a folder.
    parts = re.search(r"/(\d+)$", words[0])
    if parts and lines[1:] and not re.match(r"\S*\.\S+\s|\S+\s+\S+\s", lines[1]):
        for name, frames in map(str.split, lines[1 : 1 + int(parts[1])]):
            segment = None if name == _NO_FILE else _beside(record, f"{name}.hea").with_suffix("")
            header.segments.append((segment, int(frames)))
    elif not count < len(lines) <= MOST_SIGNALS + 1:
        raise ValueError(f"it declares {count} signals, and lists {len(lines) - 1}")
    else:
        header.signals.extend(_signal(record, line) for line in lines[1 : 1 + count])
    return header


def _signal(record: Path, line: str) -> Signal:
    file, *words = line.split()
    if not words or not (storage := _STORAGE.fullmatch(words[0])):
        raise ValueError(f"{line[:40]!r} is no signal's line")
    gain, _, unit = "".join(words[1:2]).partition("/")
    numbers = list(takewhile(re.compile(r"-?\d+").fullmatch, words[2 : 2 + _NUMBERS]))
    name, fields = " ".join(words[2 + len(numbers) :]), " ".join([words[0], gain.lower(), *numbers])
    format, in_frame, offset = (int(number or 0) for number in storage.groups())
    return Signal(name, unit or "mV", _beside(record, file), format, in_frame or 1, offset, fields)


def _beside(record: Path, name: str) -> Path:
    """A header may name the folder that it was made in. None may lead out of its own."""
    parts = re.split(r"[/\\]", name)
    below = record.parent.joinpath(*parts)
    return (
        below
        if ".." not in parts and ":" not in name and below.is_file()
        else record.parent / parts[-1]
    )


def _start(words: list[str]) -> Start:
    """A time and a date, in either order. Midnight alone is what stands for no time."""
    time = next((match[0] for match in map(_TIME.match, words) if match), "")
    for date, format in product(words[:2], _DATES):
        with suppress(ValueError):
            return datetime.strptime(f"{date} {time}", f"{format} %H:%M:%S")
    with suppress(ValueError):
        return datetime.strptime(time, "%H:%M:%S").time() if time.strip("0:") else None
    return None
