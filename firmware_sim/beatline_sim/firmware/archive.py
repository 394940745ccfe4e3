"""A static library in the `ar` format of GNU and System V, written without a toolchain."""

import struct
from collections.abc import Sequence

_MAGIC = b"!<arch>\n"


def archive(name: str, content: bytes, symbols: Sequence[str]) -> bytes:
    """One object file, behind the index of its symbols that a linker requires."""
    names = b"".join(symbol.encode() + b"\0" for symbol in symbols)

    def index(offset: int) -> bytes:
        offsets = struct.pack(f">{len(symbols) + 1}I", len(symbols), *[offset] * len(symbols))
        return _member("/", offsets + names)

    return _MAGIC + index(len(_MAGIC) + len(index(0))) + _member(f"{name}/", content)


def _member(name: str, content: bytes) -> bytes:
    """With no date or owner, so that the same code gives the same bytes."""
    header = f"{name:16}{0:<12}{0:<6}{0:<6}{644:<8}{len(content):<10}`\n"
    return header.encode() + content + b"\n" * (len(content) % 2)
