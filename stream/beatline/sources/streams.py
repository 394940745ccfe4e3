"""Text, or a raw capture of a wire protocol, from a file or a pipe."""

import select
import time
from collections.abc import Generator
from contextlib import closing
from io import RawIOBase

from .devices import protocols
from .devices.protocols.protocol import Reader
from .files.formats import marks
from .files.text.encoding import encoding_of, is_text
from .files.text.reader import TextReader
from .live import Arrival, Arrivals, live_source
from .request import Request
from .source import Blocks, Source

_READ_BYTES = 1 << 18
_POLL = 0.25  # seconds
_PIPE_HEAD = 0.5, 100, 2048  # seconds, and then lines or bytes, that show a pipe's format

_Chunks = Generator[bytes, None, None]


def open_stream(stream: RawIOBase, request: Request, is_pipe: bool) -> Source:
    """It closes the stream when its blocks are closed."""
    is_file = stream.seekable()
    chunks = _chunks(stream, is_pipe)
    try:
        head = _read_head(chunks, is_pipe)
        reader = _recognise(head, request, is_file)
    except BaseException:
        chunks.close()
        raise

    def blocks() -> Blocks:
        with closing(chunks):
            yield reader.feed(head)
            yield from map(reader.feed, chunks)
            yield reader.finish()

    def arrivals() -> Arrivals:
        with closing(blocks()) as arriving:
            yield from (Arrival(time.monotonic(), block) for block in arriving)

    if is_pipe:
        # A pipe may bring a file that has a start of its own.
        found = reader.found if is_file or reader.found.start else reader.found.starting_now()
        return live_source(request, found, arrivals(), is_port=False)
    return request.source(reader.found, blocks())


def _chunks(stream: RawIOBase, is_pipe: bool) -> _Chunks:
    """What has arrived, without waiting for a buffer to fill. It is empty in a pipe's silence."""
    with stream:
        while True:
            if is_pipe and _is_quiet(stream):
                yield b""
            elif chunk := stream.read(_READ_BYTES):
                yield chunk
            else:
                return


def _is_quiet(stream: RawIOBase) -> bool:
    """Wait a moment. Windows cannot."""
    try:
        return not select.select([stream], [], [], _POLL)[0]
    except (OSError, ValueError):
        return False


def _read_head(chunks: _Chunks, is_pipe: bool) -> bytes:
    seconds, lines, size = _PIPE_HEAD
    head, first = b"", 0.0
    for chunk in chunks:
        first = first if head else time.monotonic()
        head += chunk
        has_enough = head.count(b"\n") >= lines or len(head) >= size
        if len(head) >= _READ_BYTES or (
            is_pipe and has_enough and time.monotonic() - first > seconds
        ):
            break
    return head


def _recognise(head: bytes, request: Request, is_file: bool) -> Reader:
    named = request.options.protocol
    if named is None and (format := marks.recognise(head)):
        request.refuse(f"is {format.what}: {'give its path' if format.module else format.remedy}")
    if named == "ascii" or (named is None and is_text(head, encoding_of(head))) or not head:
        return TextReader(head, request)
    # Most binary files hold 16-bit numbers somewhere, so that is no sign of what they are.
    guesses = [name for name in protocols.NAMES if not (is_file and name == "int16")]
    for name in [named] if named else guesses:
        if reader := protocols.load(name).recognise(head, request):
            return reader
    if named:
        request.refuse(
            f"does not begin with a run of {named} packets: drop --protocol, or check it"
        )
    request.refuse(
        "is in no format that Beatline knows, and is no capture of a protocol. A WFDB signal needs "
        "its .hea file beside it, and bare 16-bit samples need --protocol int16"
    )
