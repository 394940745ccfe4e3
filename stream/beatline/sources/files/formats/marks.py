"""Tell a file's format by its first bytes."""

import re
import struct
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from beatline.sources.request import Request
from beatline.sources.source import Source

HEAD = 4096  # bytes that tell
_EXPORT = "export the recording's samples, as EDF or CSV"
_BIOPAC_REVISIONS = range(30, 200)  # AcqKnowledge 2 wrote 30, and 5 writes 132


class Format(NamedTuple):
    what: str
    fits: Callable[[bytes], object]
    module: str = ""  # that reads it
    remedy: str = f"Beatline does not read that, so {_EXPORT}"

    def open(self, path: Path, request: Request) -> Source:
        if not self.module:
            request.refuse(f"is {self.what}: {self.remedy}")
        source: Source = import_module(f".{self.module}", __package__).open_file(path, request)
        return source


def _starts(pattern: bytes) -> Callable[[bytes], object]:
    return re.compile(pattern, re.DOTALL).match


def _is_edf(head: bytes) -> bool:
    """By the numbers that close its header, as recorders write its version in many ways."""
    sizes = head[184:192] + b"|" + head[236:256]
    is_whole = re.fullmatch(rb" *\d+[ \0]*\|[-+\d.,eE \0]{16} *\d+[ \0]*", sizes)
    has_date = head.startswith(b"0       ") and re.fullmatch(rb"(\d\d\D){2}\d\d", head[168:176])
    is_one_line = not re.search(rb"[\r\n]", head[:256])
    is_no_list = not re.fullmatch(rb"[-+\d.,;eE\s]*", head[:168]) or head[1:8].isspace()
    return head.startswith(b"\xffBIOSEMI") or (
        bool(is_whole or has_date) and is_one_line and is_no_list
    )


def _is_biopac(head: bytes) -> bool:
    """It has no mark, but a revision, its header's length and a number of channels."""
    fields = (struct.unpack_from(f"{order}2xiih", head.ljust(12)) for order in "<>")
    return any(
        revision in _BIOPAC_REVISIONS and 100 < length < 1 << 20 and 0 < channels <= 1024
        for revision, length, channels in fields
    )


def _is_scp(head: bytes) -> bool:
    """A checksum and a length, and then section 0, whose spare bytes mostly name the format."""
    has_pointer = head[8:10] == head[22:24] == bytes(2) and head[10:14] == head[24:28] != bytes(4)
    return head[16:22] == b"SCPECG" or (has_pointer and head[28:32] == b"\7\0\0\0")


_ZIP = rb"PK\x03\x04"
_XML = rb"(\xef\xbb\xbf)?\s*<[?!A-Za-z]"
_FORMATS = (
    Format("a Kardia recording", _starts(rb"ALIVE\0"), "kardia"),
    Format("an ISHNE Holter recording", _starts(rb"ISHNE1\.0"), "ishne"),
    Format("ISHNE annotations", _starts(rb"ANN  1\.0"), remedy="give the .ecg file beside it"),
    Format(
        "a NumPy file", _starts(rb"\x93NUMPY|" + _ZIP + rb".{26}[^\0]{1,220}\.npy"), "numpy_file"
    ),
    Format(
        "an Excel workbook",
        _starts(_ZIP + rb".{26}(\[Content_Types\]|xl/|_rels/|docProps/)"),
        "workbook",
    ),
    Format("an HDF5 file", _starts(rb"(.{512})?\x89HDF\r\n"), "hdf5"),
    # Version 4 has no mark, but a type, a shape and a name.
    Format(
        "a MATLAB file",
        _starts(
            rb"MATLAB .{117}[\0\1]{2}(IM|MI)"
            rb"|[\0\x0a\x14\x1e\x28\x32]\0{3}.{8}\0{4}[\2-\x40]\0{3}[A-Za-z]\w*\0"
        ),
        "matlab",
    ),
    Format("a sound file", _starts(rb"(RIF[FX]|RF64).{4}WAVE|FORM.{4}AIF[FC]"), "sound"),
    Format("a DICOM file", _starts(rb".{128}DICM")),
    Format("an SCP-ECG file", _is_scp),
    Format("an HL7 aECG file", _starts(_XML + rb".*AnnotatedECG")),
    Format("an XML file", _starts(rb"(\xef\xbb\xbf)?\s*<\?xml|\xff\xfe<\0\?\0x")),
    Format("an EDF or BDF file", _is_edf, "edf"),
    Format("a Biopac file", _is_biopac, "biopac"),
    Format(
        "a ZIP archive or a workbook", _starts(_ZIP), remedy="unpack it, or save the sheet as CSV"
    ),
    Format("an old workbook", _starts(rb"\xd0\xcf\x11\xe0"), remedy="save it as .xlsx or CSV"),
    Format("compressed", _starts(rb"\x1f\x8b"), remedy="unpack it, or pipe it in with zcat"),
    Format("a PDF", _starts(rb"%PDF"), remedy=_EXPORT),
    Format("a picture", _starts(rb"\x89PNG|\xff\xd8\xff"), remedy=_EXPORT),
)


def recognise(head: bytes) -> Format | None:
    return next((format for format in _FORMATS if format.fits(head[:HEAD])), None)
