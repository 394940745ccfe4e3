"""Samples from a stream of text, be it a port, a pipe or a file."""

import codecs
import re
import select
import unicodedata
from collections.abc import Generator, Iterator
from contextlib import closing
from io import BufferedIOBase
from typing import NoReturn

from ..errors import BeatlineError
from . import ascii
from .source import Blocks, Notify

_READ_BYTES = 1 << 16
_POLL = 0.25  # seconds
_PATIENCE = 50  # bad lines to put up with in any case, while more may yet come
_GOOD_PER_BAD = 5  # lines; with fewer, it is not damage but a notation that we cannot read
_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark begins the same
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_lines(
    chunks: Generator[bytes, None, None], name: str, notify: Notify, advice: str = ""
) -> Blocks:
    """Decode `chunks`, and stop with the cause if they are not one number a line."""
    decoder = ascii.Decoder()
    with closing(chunks):
        for chunk in chunks:
            had_damage = decoder.damaged > 0
            block = decoder.feed(chunk)
            hopeless = not decoder.readings and (decoder.overlong or decoder.titles > _PATIENCE)
            if hopeless or (decoder.damaged > _PATIENCE and _is_garbled(decoder)):
                _refuse(decoder, name, advice)
            if decoder.damaged and not had_damage:
                notify(f"{name}: {_last_bad(decoder)}; such lines count as missing samples")
            yield block
    had_damage = decoder.damaged > 0
    block = decoder.finish()
    if _is_garbled(decoder):
        _refuse(decoder, name, advice)
    if decoder.damaged and not had_damage:
        notify(f"{name}: {_last_bad(decoder)}; it counts as a missing sample")
    yield block


def text_chunks(stream: BufferedIOBase) -> Generator[bytes, None, None]:
    """What has arrived, as UTF-8, without waiting for a buffer to fill."""
    with stream:
        chunks: Iterator[bytes] = iter(lambda: stream.read1(_READ_BYTES), b"")
        start = b""
        for chunk in chunks:
            start += chunk
            if len(start) >= len(codecs.BOM_UTF32):
                break
        decoder = codecs.getincrementaldecoder(_encoding(start))(errors="replace")
        yield _plain(decoder.decode(start))
        while True:
            if _is_quiet(stream):
                yield b""
            elif chunk := next(chunks, b""):
                yield _plain(decoder.decode(chunk))
            else:
                return


def _is_quiet(stream: BufferedIOBase) -> bool:
    """Wait a moment for a pipe. Windows cannot, and memory need not."""
    try:
        return not select.select([stream], [], [], _POLL)[0]
    except (OSError, ValueError):
        return False


def _encoding(start: bytes) -> str:
    for mark, encoding in _ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if len(start) >= 4 and start[:4].count(0) == 2 and start[0] * start[2] + start[1] * start[3]:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def _plain(text: str) -> bytes:
    """Word processors and spreadsheets write their own digits, minus sign and spaces."""
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").encode()


def _is_garbled(decoder: ascii.Decoder) -> bool:
    bad = decoder.damaged + max(decoder.titles - _PATIENCE, 0)
    return decoder.readings < max(_GOOD_PER_BAD * bad, 1)


def _last_bad(decoder: ascii.Decoder) -> str:
    assert decoder.last_bad
    return f"line {decoder.last_bad.number} is {decoder.last_bad.text!r}, not a number"


def _refuse(decoder: ascii.Decoder, name: str, advice: str) -> NoReturn:
    if decoder.overlong:
        cause = f"it has a line of over {ascii.LONGEST_LINE} bytes"
    elif decoder.last_bad is None:
        raise BeatlineError(f"{name} holds no samples")
    else:
        cause = _last_bad(decoder)
        if re.search(r"\d\s*[,;\s]\s*[-\w]", decoder.last_bad.text):
            advice = "Keep only the ECG's column, with a point for decimals."
    raise BeatlineError(f"{name} is not one number a line: {cause}. {advice}".strip())
