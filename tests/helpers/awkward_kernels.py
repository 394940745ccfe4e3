"""Kernels whose Python would mean something else if it were copied to C word for word."""

import numpy as np

from beatline.core.base.arithmetic import bit_length
from beatline.core.base.kernel import copy, kernel, record

PAIR = record(low=np.int16, high=np.int32)
STATE = record(count=np.int32, values=(np.int16, 4), pairs=(PAIR, 2))
_LIMITS = -3, 5
_EIGHT = 8  # a comment with */ in it
_TABLE = np.array([5, -7, 11], np.int8)


@kernel
def divisions(state, a: int, b: int) -> int:
    divisor = abs(b) + 1
    return a // divisor * 1000 + a % divisor * 100 + a // _EIGHT * 10 + a % _EIGHT - -a // 3


@kernel
def precedence(state, a: int, b: int) -> int:
    flags = (a & 3 == b & 3) + (a | b ^ 5 & a) + ((not a) == b) + (a - (b - 1)) * -(1 - b)
    return flags + (a << 2) + (-1 << (b & 3)) + (a + b >> 1) + ~a + bit_length(abs(a))


@kernel
def logic(state, a: int, b: int) -> int:
    truth = a > 0
    if b > 2:
        truth = b
    either, both = a or b or 7, a and b
    return either * 100 + both * 10 + bool(a and b) + (a < b <= 3) + truth + (a > 0 or b)


@kernel
def swaps(state, a: int, b: int) -> int:
    a, b = b, a + b
    state.values[0], state.values[1] = a, b
    state.values[0], state.values[1] = state.values[1], state.values[0]
    state.pairs[0].low, state.pairs[0].high = a, state.pairs[0].low
    copy(state.pairs[1], state.pairs[0])
    state.count = long = state.count + a
    return long - b


@kernel
def loops(state, a: int, b: int) -> int:
    state.count, total = a & 7, 0
    for i in range(state.count):
        state.count += 1
        if i == 0:
            returned = b
        total += returned + int(_TABLE[i % 3])
        returned = i
    for i in range(a, b, -2):
        b -= 1
        total += i
    for pair in (state.pairs[0], state.pairs[1]):
        pair.high += total
    return total


@kernel
def _ordered(one: int, other: int) -> tuple[int, int]:
    if one == other:
        return one, 0
    return (one, other) if one < other else (other, one)


@kernel
def tuples(state, a: int, b: int) -> int:
    a, state.count = _ordered(b, a)
    low, high = _LIMITS if a else (b, 2)
    row = (a, b, max(*_LIMITS, a))
    return row[b % 3] + low * high + _LIMITS[1] + len(row)


@kernel
def _count(state) -> int:
    state.count += 1
    return state.count


@kernel
def unordered(state, a: int, b: int) -> int:
    return state.count - _count(state)


@kernel
def repeated(state, a: int, b: int) -> int:
    return _count(state) or a


@kernel
def floats(state, a: int, b: int) -> int:
    return a / b


@kernel
def too_large(state, a: int, b: int) -> int:
    return a & (1 << 40)


@kernel
def outlives_its_loop(state, a: int, b: int) -> int:
    for i in range(3):
        a += i
    return i


@kernel
def outlives_its_block(state, a: int, b: int) -> int:
    row = (a, b)
    if a:
        row = (b, a)
    return row[0]
