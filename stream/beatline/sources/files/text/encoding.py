"""Bytes in any usual encoding to plain lines."""

import codecs
import re
import unicodedata

# Titles are too short to tell code pages apart, and these two have µ where most of them do.
_ENCODINGS = (
    "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "latin-1"
)  # fmt: skip
_WIDEST = 4  # bytes in a character of UTF-32; a pipe's head may end within one
_LOOK = 4096  # bytes
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f\ufffd]")
_PLAIN = re.compile(r"[\t\n\r -~]")
_MOST_CONTROL, _LEAST_PLAIN = 0.05, 0.6  # shares of a text's characters
_SPACE_IN_A_NUMBER = re.compile(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3})")
_INVISIBLE = "\x00\x1a\ufeff\u200b\u200e\u200f\u061c\u202a\u202b\u202c\u2066\u2067\u2068\u2069"
_SPELLINGS = str.maketrans("\u2212\u2013\u066b\u060c\u201c\u201d", '--.,""', _INVISIBLE)
# µV or µs in a text that mixes two encodings, or was once saved in the wrong one.
_SPOILT_MICRO = re.compile("(Âµ|\ufffd)(?=[Vs])")


def encoding_of(head: bytes) -> str:
    import chardet  # here, as it takes 60 ms that a device or a binary file need not wait

    whole = head[: len(head) - len(head) % _WIDEST]
    found = chardet.detect(whole, include_encodings=_ENCODINGS)["encoding"]
    return found if found and found != "ascii" else "utf-8"  # the head says nothing of the rest


def is_text(head: bytes, encoding: str = "latin-1") -> bool:
    """Rather than a device's packets, or the garbage of a wrong baud rate."""
    text = head[:_LOOK].decode(encoding, "replace").rstrip("\0")
    plain, control = len(_PLAIN.findall(text)), len(_CONTROL.findall(text))
    return plain >= _LEAST_PLAIN * len(text) and control <= _MOST_CONTROL * len(text)


class TextDecoder:
    """Every line end comes out as a line feed, however the bytes are split."""

    def __init__(self, encoding: str) -> None:
        self._decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        self._after_return = False

    def feed(self, data: bytes) -> str:
        text = self._decoder.decode(data)
        if text:
            split_line_end = self._after_return and text.startswith("\n")
            self._after_return = text.endswith("\r")
            text = text[split_line_end:]
        return text.replace("\r\n", "\n").replace("\r", "\n")


def plain(text: str) -> str:
    """Word processors and spreadsheets write their own digits, minus sign and spaces."""
    if text.isascii():
        return text.replace("\0", "").replace("\x1a", "")
    text = _SPACE_IN_A_NUMBER.sub("", _SPOILT_MICRO.sub("µ", text))
    return unicodedata.normalize("NFKC", text).translate(_SPELLINGS)
