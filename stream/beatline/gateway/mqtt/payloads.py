"""A block's JSON as numbers.

`read` is the judge of what a block may be. `read_usual` is a compiled short cut for the form that
devices nearly always send, and leaves everything else to it.
"""

from collections.abc import Sequence
from typing import Annotated, NotRequired, TypeAlias

import numpy as np
from numba import types
from numpy.typing import NDArray
from pydantic import Field, TypeAdapter, ValidationError
from typing_extensions import TypedDict

from beatline.core.base.kernel import kernel
from beatline.core.schema import LEAD_OFF
from beatline.engine.compiler.entries import array_of, compiled_for
from beatline.errors import BeatlineError
from beatline.gateway.ring import Blocks
from beatline.gateway.table import INTEGERS, Integers
from beatline.sources.source import Block

from .packets import LARGEST_PACKET

NOT_USUAL = -1  # in place of a `seq`
_Text: TypeAlias = NDArray[np.uint8]

# A float holds so many digits and their power of ten exactly, so one division rounds correctly.
_MOST_DIGITS = 15
_POWERS_OF_TEN = np.array([float(10**places) for places in range(_MOST_DIGITS + 1)])
_IS_SPACE = np.array([byte in b" \t\r\n" for byte in range(256)])
_ZERO, _NINE, _MINUS, _POINT, _COMMA = b"09-.,"
_OPEN, _CLOSE, _OPEN_LIST, _CLOSE_LIST = b"{}[]"
_SEQ, _SAMPLES, _LEAD_OFF, _FALSE, _NULL = (
    np.frombuffer(word, np.uint8)
    for word in (b'"seq":', b'"samples":', b'"lead_off":', b"false", b"null")
)
# The kernels below take a place in the text, and give the one after what they have read, or this.
# It holds a NUL, as does the place after each payload. That matches nothing, so a failure passes
# through all later steps, and none runs into the next payload.
_FAILED = 0


class _Block(TypedDict):
    seq: Annotated[int, Field(ge=0, lt=1 << 63)]
    samples: Annotated[list[float | None], Field(min_length=1)]
    lead_off: NotRequired[bool]


_validate = TypeAdapter(_Block).validator.validate_json


def read(payload: bytes | None) -> tuple[int, Block]:
    """Its `seq` and its samples. None stands for one that was too large to keep."""
    if payload is None:
        raise BeatlineError(f"a block has over {LARGEST_PACKET} bytes")
    try:
        block = _validate(payload, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        where = "".join(f"{part}: " for part in first["loc"][:1])
        raise BeatlineError(f"a block is not as it should be: {where}{first['msg']}") from None
    samples = np.array(block["samples"], np.float64)
    if block.get("lead_off"):
        samples.fill(LEAD_OFF)
    return block["seq"], samples


def read_usual(payloads: Sequence[bytes]) -> tuple[Integers, Blocks]:
    """What `read` would give for each, or NOT_USUAL and no samples where it has to be asked."""
    text = np.frombuffer(b"\0".join([b"", *payloads, b""]), np.uint8)
    sizes = np.fromiter(map(len, payloads), np.int64, len(payloads))
    numbers, bounds = np.empty(len(sizes), np.int64), np.zeros(len(sizes) + 1, np.int64)
    samples = np.empty(len(text) // 2)  # a sample takes a digit and a comma at least
    _read_all()(text, sizes, numbers, bounds, samples)
    return numbers, Blocks(samples, bounds)


@compiled_for(types.Array(types.uint8, 1, "C", readonly=True), *[INTEGERS] * 3, array_of(float))
def _read_all(
    text: _Text, sizes: Integers, numbers: Integers, bounds: Integers, samples: Block
) -> None:
    start = 1
    for i in range(len(sizes)):
        at, seq, last = _after(text, start, _OPEN), NOT_USUAL, bounds[i]
        while at:
            seq_at, samples_at = _after_word(text, at, _SEQ), _after_word(text, at, _SAMPLES)
            if seq_at:
                at, seq = _read_whole(text, _skip_spaces(text, seq_at))
            elif samples_at:
                at, last = _read_samples(text, samples_at, samples, bounds[i])
            else:
                at = _after_word(text, _after_word(text, at, _LEAD_OFF), _FALSE)
            at = _skip_spaces(text, at)
            if text[at] != _COMMA:
                break
            at += 1
        end = start + sizes[i]
        is_whole = _skip_spaces(text, _after(text, at, _CLOSE)) == end
        if not (is_whole and seq != NOT_USUAL and last > bounds[i]):
            seq, last = NOT_USUAL, bounds[i]
        numbers[i], bounds[i + 1] = seq, last
        start = end + 1


@kernel
def _read_samples(text: _Text, at: int, samples: Block, count: int) -> tuple[int, int]:
    """They go after the `count` that are there. Give the new count too."""
    at = _after(text, at, _OPEN_LIST)
    while at:
        at, value = _read_number(text, _skip_spaces(text, at))
        if at:
            samples[count] = value
            count += 1
        at = _skip_spaces(text, at)
        if text[at] != _COMMA:
            break
        at += 1
    return _after(text, at, _CLOSE_LIST), count


@kernel
def _read_number(text: _Text, at: int) -> tuple[int, float]:
    """Or null. One with an exponent fails at the next step."""
    if text[at] == _NULL[0]:
        return _after_word(text, at, _NULL), np.nan
    sign = -1 if text[at] == _MINUS else 1
    first = at + (sign < 0)
    point, digits = _read_whole(text, first)
    if text[point] != _POINT:
        return point, float(sign * digits)
    end, digits = _read_digits(text, point + 1, digits, _MOST_DIGITS - (point - first))
    return end, sign * (digits / _POWERS_OF_TEN[max(end - point - 1, 0)])


@kernel
def _read_whole(text: _Text, at: int) -> tuple[int, int]:
    """JSON lets no digit follow a first 0."""
    return _read_digits(text, at, 0, 1 if text[at] == _ZERO else _MOST_DIGITS)


@kernel
def _read_digits(text: _Text, first: int, value: int, most: int) -> tuple[int, int]:
    """One at least, appended to those of `value`. Any beyond `most` fail at the next step."""
    at = first
    while at - first < most and _ZERO <= text[at] <= _NINE:
        value = 10 * value + np.int64(text[at]) - _ZERO  # type: ignore[assignment]
        at += 1
    return at if at > first else _FAILED, value


@kernel
def _after_word(text: _Text, at: int, word: _Text) -> int:
    at = _skip_spaces(text, at)
    for i in range(len(word)):
        if text[at + i] != word[i]:
            return _FAILED
    return at + len(word)


@kernel
def _after(text: _Text, at: int, mark: int) -> int:
    at = _skip_spaces(text, at)
    return at + 1 if text[at] == mark else _FAILED


@kernel
def _skip_spaces(text: _Text, at: int) -> int:
    while _IS_SPACE[text[at]]:
        at += 1
    return at
