"""Bytes in any usual encoding to plain lines."""

import codecs
import re
import unicodedata

_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark begins the same
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOK = 4096  # bytes
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f\ufffd]")
_PLAIN = re.compile(r"[\t\n\r -~]")
_MOST_CONTROL, _LEAST_PLAIN = 0.05, 0.6  # shares of a text's characters
_SPACE_IN_A_NUMBER = re.compile(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3})")
_INVISIBLE = "\x00\x1a\ufeff\u200b\u200e\u200f\u061c\u202a\u202b\u202c\u2066\u2067\u2068\u2069"
_SPELLINGS = str.maketrans("\u2212\u2013\u066b\u060c\u201c\u201d", '--.,""', _INVISIBLE)
_AS_LATIN = "beatline-latin"


def _as_latin(error: UnicodeError) -> tuple[str, int]:
    """A code page changes only titles, and Latin-1 has µ where most of them do."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(_AS_LATIN, _as_latin)


def encoding_of(head: bytes) -> str:
    for mark, encoding in _ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    start = head[:_LOOK]
    for name, zeros, digits in (("le", start[1::2], start[::2]), ("be", start[::2], start[1::2])):
        if zeros.count(0) > 0.9 * len(zeros) and (b"\n" in digits or b"\r" in digits):
            return f"utf-16-{name}"
    return "utf-8"


def is_text(head: bytes) -> bool:
    text = TextDecoder(encoding_of(head)).feed(head[:_LOOK]).rstrip("\0")
    plain, control = len(_PLAIN.findall(text)), len(_CONTROL.findall(text))
    return plain >= _LEAST_PLAIN * len(text) and control <= _MOST_CONTROL * len(text)


class TextDecoder:
    """Every line end comes out as a line feed, however the bytes are split."""

    def __init__(self, encoding: str) -> None:
        self._decoder = codecs.getincrementaldecoder(encoding)(errors=_AS_LATIN)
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
    return unicodedata.normalize("NFKC", _SPACE_IN_A_NUMBER.sub("", text)).translate(_SPELLINGS)
