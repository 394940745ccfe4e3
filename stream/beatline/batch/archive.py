"""Tell which files of a folder are recordings. One in doubt is tried, and so gets a row."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from beatline.errors import BeatlineError
from beatline.sources.files.formats import marks
from beatline.sources.files.wfdb_header import read_header

from .walk import Listing, walk

_HEADER = ".hea"
_END_OF_ANNOTATIONS = b"\0\0"
_OPENING = 100_000  # bytes that take about as long to analyse as a file takes to open
_KNOWN_BY_NAME = {
    "a document or a list": re.compile(
        r"(?i:read_?me|licen[cs]e|copying|changelog|changes|(sha\d+|md5)sums)(\.txt)?"
        r"|(RECORDS|ANNOTATORS|ALARMS|DOI)(\.txt)?|REFERENCE(-v\d+)?\.csv"
        r"|(?i:.*\.(md|rst|s?html?|pdf|docx?|odt|rtf|pptx?|md5|sha256))"
    ),
    "a picture": re.compile(r"(?i).*\.(png|jpe?g|gif|svg|tiff?|bmp)"),
    "a program or its settings": re.compile(r"(?i).*\.(py|ipynb|m|r|sh|toml|ya?ml|ini|xws|onnx)"),
    "annotations": re.compile(r"(?i).*\.(atr|qrs|ann)"),
    "an old copy of a WFDB header": re.compile(r".*\.hea-+"),
}


@dataclass(frozen=True)
class Entry:
    """A recording, named by its file or by its WFDB header."""

    name: str
    files: dict[str, tuple[int, int]]  # all that it is read from, as in a `Listing`
    cause: str | None = None  # why it cannot even be tried

    @property
    def weight(self) -> int:
        """How much work it is, in bytes."""
        return _OPENING + sum(size for size, _ in self.files.values())


@dataclass(frozen=True)
class Archive:
    entries: list[Entry]  # in the order of their names
    skipped: dict[str, str]  # the rest, each with its reason


def find_recordings(folder: Path, include: Sequence[str], exclude: Sequence[str]) -> Archive:
    """`folder` is absolute, and has no link in its path."""
    listing = walk(folder, lambda name: _matches(name, exclude))
    headers = [name for name in listing.files if name.endswith(_HEADER)]
    parts = {name: _parts(folder, name, listing) for name in headers}
    segments = {part for name in headers for part in parts[name]}.intersection(headers)
    # A header with segments is never taken for one, or two that name each other would vanish.
    records = [name for name in headers if name not in segments or segments & parts[name]]
    entries = [_record(name, parts[name], listing) for name in records]
    taken = set(records).union(*parts.values())
    skipped = {name: why for name, why in listing.skipped.items() if name not in taken}
    for name, stamp in listing.files.items():
        if name in taken:
            continue
        if reason := _why_no_recording(folder, name, listing):
            skipped[name] = reason
        else:
            entries.append(Entry(name, {name: stamp}))
    entries += [Entry(n, {}, cause) for n, cause in listing.unreadable.items() if n not in taken]
    for name in (entry.name for entry in entries):
        if _matches(name, exclude):
            skipped[name] = "left out by --exclude"
        elif include and not _matches(name, include) and name in listing.files:
            skipped[name] = "left out by --include"
    wanted = (entry for entry in entries if entry.name not in skipped)
    return Archive(sorted(wanted, key=lambda entry: entry.name), dict(sorted(skipped.items())))


def _matches(name: str, patterns: Sequence[str]) -> bool:
    """By its whole path or its last part, in any case."""
    spellings = name.lower(), name.lower().rpartition("/")[2]
    return any(
        fnmatchcase(spelling, pattern.lower().removeprefix("./").rstrip("/"))
        for pattern in patterns
        for spelling in spellings
    )


def _parts(folder: Path, name: str, listing: Listing, is_segment: bool = False) -> set[str]:
    """The files that a header names, and those that its segments name."""
    stem = name.removesuffix(_HEADER)
    try:
        header = read_header(folder / stem)
    except BeatlineError:  # its row will say so
        return {f"{stem}.dat", f"{stem}.mat"}

    def named(path: Path) -> str:
        return path.relative_to(folder).as_posix()

    found = {named(file) for file in {signal.file for signal in header.signals}}
    for segment in {named(path) + _HEADER for path, _ in header.segments if path}:
        found.add(segment)
        if segment in listing.files and not is_segment:
            found |= _parts(folder, segment, listing, is_segment=True)
    return found


def _record(name: str, parts: set[str], listing: Listing) -> Entry:
    files = {part: listing.files[part] for part in sorted({name, *parts}) if part in listing.files}
    endless = sorted(parts & listing.endless)
    return Entry(name, files, f"names {endless[0]}, which is no plain file" if endless else None)


def _why_no_recording(folder: Path, name: str, listing: Listing) -> str | None:
    last = name.rpartition("/")[2]
    for reason, pattern in _KNOWN_BY_NAME.items():
        if pattern.fullmatch(last):
            return reason
    stem, suffix = os.path.splitext(name)
    if name + _HEADER in listing.files or (
        stem + _HEADER in listing.files and suffix in (".dat", ".mat")
    ):  # opening it would open that record
        return "named like a WFDB record whose header does not use it"
    if stem + _HEADER in listing.files and _holds_annotations(folder / name):
        return "annotations"
    return None


def _holds_annotations(path: Path) -> bool:
    """WFDB's may have any suffix, and have no mark but their end."""
    with suppress(OSError), path.open("rb") as file:
        if not marks.recognise(file.read(marks.HEAD)):
            file.seek(-len(_END_OF_ANNOTATIONS), os.SEEK_END)
            return file.read() == _END_OF_ANNOTATIONS
    return False
