"""A C expression, with what must be known of it to build on it. Its type is a NumPy one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

Type = np.dtype[Any]
INT: Type = np.dtype(np.int32)
BOOL: Type = np.dtype(np.bool_)
NOTHING: Type = np.dtype("V0")

# C's operators, from the loosest to the tightest.
CHOICE, OR, AND, BIT_OR, BIT_XOR, BIT_AND, COMPARISON, SHIFT, SUM, PRODUCT, UNARY, ATOM = range(12)
_LEVELS = {
    **{"||": OR, "&&": AND, "|": BIT_OR, "^": BIT_XOR, "&": BIT_AND, "<<": SHIFT, ">>": SHIFT},
    **dict.fromkeys(["==", "!=", "<", "<=", ">", ">="], COMPARISON),
    **{"+": SUM, "-": SUM, "*": PRODUCT},
}


class UntranslatableError(Exception):
    """Its argument says what C cannot do as Python does."""


@dataclass(frozen=True)
class Value:
    code: str
    type: Type = INT
    level: int = ATOM
    constant: int | None = None
    is_fixed: bool = False  # by the profile: a branch that it rules out is left out
    is_pointer: bool = False  # to a record, and not the record itself
    owners: frozenset[str] = field(default_factory=frozenset)  # the parameters that it lies in
    reads: bool = False  # memory, and not only local variables
    writes: bool = False

    @property
    def is_record(self) -> bool:
        return bool(self.type.names)

    @property
    def is_number(self) -> bool:
        return self.type.kind in "biu"

    def within(self, level: int) -> str:
        return self.code if self.level >= level else f"({self.code})"

    def passed(self) -> str:
        """As an argument, or for a local variable: a record goes by its address."""
        return f"&{self.code}" if self.is_record and not self.is_pointer else self.code


ABSENT = Value("", NOTHING, is_fixed=True)  # what a profile does not have, such as its models


def fixed(truth: bool) -> Value:
    return replace(literal(truth), is_fixed=True)


def literal(number: int) -> Value:
    if isinstance(number, bool | np.bool_):
        return Value(str(number).lower(), BOOL, constant=int(number))
    if not -(2**31) <= number < 2**31:
        raise UntranslatableError(f"{number} does not fit 32 bits")
    code = "INT32_MIN" if number == -(2**31) else str(number)
    return Value(code, INT, UNARY if code[0] == "-" else ATOM, int(number))


def array_of(element: Type, length: int) -> Type:
    return np.dtype((element, (length,)))


def made_of(code: str, kind: Type, level: int, *parts: Value) -> Value:
    reads, writes = any(part.reads for part in parts), any(part.writes for part in parts)
    return Value(code, kind, level, reads=reads, writes=writes)


def check_order(*parts: Value) -> None:
    """Python evaluates operands from left to right, and C in any order."""
    if any(part.writes for part in parts) and sum(part.reads or part.writes for part in parts) > 1:
        raise UntranslatableError("a call that changes the state needs a statement of its own")


def call(name: str, *arguments: Value) -> Value:
    check_order(*arguments)
    listed = ", ".join(argument.passed() for argument in arguments)
    return made_of(f"{name}({listed})", INT, ATOM, *arguments)


def row(items: Sequence[Value]) -> Value:
    check_order(*items)
    code = f"(const int32_t[]){{{', '.join(item.code for item in items)}}}"
    return made_of(code, array_of(INT, len(items)), ATOM, *items)


def infix(left: Value, operator: str, right: Value) -> Value:
    """With the brackets that C needs, and those that its readers and compilers ask for."""
    level = _LEVELS[operator]
    if level > AND:
        check_order(left, right)
    tighter = {OR: COMPARISON, AND: COMPARISON, COMPARISON: SUM, SUM: PRODUCT}.get(level, UNARY)
    chains = left.level == level and level not in (COMPARISON, SHIFT)
    first = left.code if chains else left.within(tighter)
    if level == COMPARISON and first[0] == "!":
        first = f"({first})"
    is_truth = level in (OR, AND, COMPARISON) or (level < SHIFT and left.type == right.type == BOOL)
    code = f"{first} {operator} {right.within(tighter)}"
    return made_of(code, BOOL if is_truth else INT, level, left, right)


def choice(condition: Value, yes: Value, no: Value) -> Value:
    code = f"{condition.within(OR)} ? {_branch(yes)} : {_branch(no)}"
    if yes.is_number and no.is_number:
        kind = BOOL if yes.type == no.type == BOOL else INT
    elif yes.type == no.type:
        kind = yes.type
    else:
        raise UntranslatableError("the two sides of a choice differ in type")
    chosen = made_of(code, kind, CHOICE, condition, yes, no)
    return replace(chosen, is_pointer=yes.is_record, owners=yes.owners | no.owners)


def _branch(value: Value) -> str:
    return value.within(OR) if value.is_number else value.passed()
