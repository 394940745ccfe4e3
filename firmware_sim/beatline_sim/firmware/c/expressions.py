"""Python's expressions as C's."""

import ast
import builtins
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from types import FunctionType, ModuleType
from typing import Any, Protocol

from beatline.core.base import arithmetic
from beatline.core.base.kernel import as_vector, copy

from . import values
from .constants import Constants
from .scope import Scope
from .source import Source, source_of
from .structs import Structs
from .values import ABSENT, ATOM, BOOL, INT, UNARY, Type, UntranslatableError, Value

_OPERATORS: dict[type, tuple[str, Callable[[int, int], int]]] = {
    ast.Add: ("+", operator.add),
    ast.Sub: ("-", operator.sub),
    ast.Mult: ("*", operator.mul),
    ast.FloorDiv: ("//", operator.floordiv),
    ast.Mod: ("%", operator.mod),
    ast.LShift: ("<<", operator.lshift),
    ast.RShift: (">>", operator.rshift),
    ast.BitAnd: ("&", operator.and_),
    ast.BitOr: ("|", operator.or_),
    ast.BitXor: ("^", operator.xor),
}
_COMPARISONS = {
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}


@dataclass(frozen=True)
class Signature:
    """Of a kernel in C. A tuple of results goes to pointers, after the other arguments."""

    name: str
    result: Type
    changed: tuple[bool, ...]  # for each argument, whether what it points to may be
    writes: bool


class Context(Protocol):
    structs: Structs
    constants: Constants

    def signature(self, kernel: FunctionType, arguments: Sequence[Value]) -> Signature: ...


class Expressions:
    def __init__(self, context: Context, source: Source, scope: Scope, names: set[str]) -> None:
        """`names` are the function's local ones."""
        self._context, self._source, self._scope, self._locals = context, source, scope, names

    def value(self, node: ast.expr) -> Value:
        if place := self._global(node):
            return self._context.constants.whole(*place)
        match node:
            case ast.Constant(int(number)):
                return values.literal(number)
            case ast.Name(name):
                return self._scope.read(name)
            case ast.Attribute() | ast.Subscript():
                part = self.part(node)
                if part.is_number and part.constant is None:
                    return replace(part, reads=True, owners=frozenset())
                return part
            case ast.BinOp(left, kind, right) if type(kind) in _OPERATORS:
                return calculate(self.value(left), kind, self.value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return _negation(self.truth(operand))
            case ast.UnaryOp(ast.USub() | ast.Invert() as kind, operand):
                return _unary(kind, self.value(operand))
            case ast.Compare(first, kinds, others) if set(map(type, kinds)) <= set(_COMPARISONS):
                return _comparison(kinds, [self.value(each) for each in (first, *others)])
            case ast.BoolOp(kind):
                combine = _either if isinstance(kind, ast.Or) else _both
                return reduce(combine, self._operands(node, is_truth=False))
            case ast.IfExp(test, yes, no):
                if (condition := self.truth(test)).is_fixed:
                    return self.value(yes if condition.constant else no)
                return values.choice(condition, self.value(yes), self.value(no))
            case ast.Tuple():
                return values.row(self.items(node))
            case ast.Call():
                return self.call(node)
        raise UntranslatableError(f"`{ast.unparse(node)}` is not among what kernels may use")

    def truth(self, node: ast.expr) -> Value:
        """Where all that matters is whether it is 0."""
        if isinstance(node, ast.BoolOp):
            symbol, parts = (
                "||" if isinstance(node.op, ast.Or) else "&&",
                self._operands(node, True),
            )
            return reduce(lambda one, other: values.infix(one, symbol, other), parts)
        value = self.value(node)
        is_plain = value.level >= UNARY or value.level == values.BIT_AND
        return value if is_plain else _as_truth(value)

    def items(self, node: ast.expr) -> list[Value]:
        """Those of a tuple, one by one."""
        if isinstance(node, ast.Tuple):
            return self._arguments(node.elts)
        if isinstance(node, ast.IfExp):
            _check_repeatable(condition := self.truth(node.test))
            sides = zip(self.items(node.body), self.items(node.orelse), strict=True)
            return [values.choice(condition, *pair) for pair in sides]
        if place := self._global(node):
            count = len(getattr(place[0].module, place[1]))
            return [self._context.constants.item(*place, index) for index in range(count)]
        row = self.value(node)
        if row.writes or not row.type.shape:
            raise UntranslatableError(f"`{ast.unparse(node)}` cannot be unpacked here")
        return [_element(row, values.literal(index)) for index in range(row.type.shape[0])]

    def part(self, node: ast.Attribute | ast.Subscript) -> Value:
        """A field or an element, to read or to write."""
        if isinstance(node, ast.Attribute):
            return self._context.structs.field(self.value(node.value), node.attr)
        index, place = self.value(node.slice), self._global(node.value)
        if place and index.constant is not None and isinstance(self._lookup(node.value), tuple):
            return self._context.constants.item(*place, index.constant)
        return _element(self.value(node.value), index)

    def call(self, node: ast.Call, results: Sequence[Value] = ()) -> Value:
        """`results` point to where a tuple's items should go."""
        function = self._lookup(node.func)
        if function is bool:
            return _as_truth(self.truth(node.args[0]))
        if function is len:
            return self._length(node.args[0])
        arguments = self._arguments(node.args)
        if function in (int, arithmetic.i32):
            return replace(arguments[0], type=INT) if arguments[0].type == BOOL else arguments[0]
        if function is as_vector:
            return self._as_vector(*arguments)
        if function is copy:
            return self._copy(*arguments)
        if function is arithmetic.shift_right:
            return calculate(arguments[0], ast.RShift(), arguments[1])
        if function in (min, max):
            name = "minimum" if function is min else "maximum"
            return reduce(lambda one, other: values.call(name, one, other), arguments)
        if function in (abs, arithmetic.bit_length):
            return values.call("absolute" if function is abs else "bit_length", *arguments)
        if node.keywords or not isinstance(function, FunctionType):
            raise UntranslatableError(f"`{ast.unparse(node)}` is no plain call of a kernel")
        return self._call_kernel(function, arguments, results)

    def result_type(self, node: ast.expr) -> Type | None:
        """If it is a call that gives a tuple."""
        if isinstance(node, ast.Call) and isinstance(
            kernel := self._lookup(node.func), FunctionType
        ):
            count = len(getattr(kernel.__annotations__.get("return"), "__args__", ()))
            return values.array_of(INT, count) if count else None
        return None

    def _call_kernel(
        self, kernel: FunctionType, arguments: Sequence[Value], results: Sequence[Value]
    ) -> Value:
        signature = self._context.signature(kernel, arguments)
        if signature.result.shape and not results:
            raise UntranslatableError(f"the results of {kernel.__name__} must be unpacked")
        changed = [each for each, is_so in zip(arguments, signature.changed, strict=True) if is_so]
        owners = frozenset[str]().union(*(each.owners for each in changed))
        self._scope.findings.changed |= owners
        self._scope.findings.writes |= signature.writes
        called = values.call(signature.name, *(a for a in arguments if not a.is_fixed), *results)
        is_pointer = bool(signature.result.names)
        return replace(
            called,
            type=signature.result,
            is_pointer=is_pointer,
            owners=owners if is_pointer else frozenset(),
            reads=called.reads or any(each.owners for each in arguments),
            writes=called.writes or signature.writes,
        )

    def _arguments(self, nodes: Sequence[ast.expr]) -> list[Value]:
        return [
            value
            for node in nodes
            for value in (
                self.items(node.value) if isinstance(node, ast.Starred) else [self.value(node)]
            )
        ]

    def _length(self, node: ast.expr) -> Value:
        count = len(self._lookup(node)) if self._global(node) else self.value(node).type.shape[0]
        return Value(f"{count} /* len({ast.unparse(node)}) */", constant=count)

    def _operands(self, node: ast.BoolOp, is_truth: bool) -> list[Value]:
        """Those that the profile leaves to be evaluated."""
        is_or, parts = isinstance(node.op, ast.Or), list[Value]()
        for operand in node.values:
            part = self.truth(operand) if is_truth else self.value(operand)
            if not part.is_fixed:
                parts.append(part)
            elif bool(part.constant) == is_or:
                may_be_result = is_or and not is_truth and any(each.type != BOOL for each in parts)
                is_needed = may_be_result or any(each.writes for each in parts)
                return [*parts, part] if is_needed else [part]
        return parts or [values.fixed(not is_or)]

    def _as_vector(self, record: Value) -> Value:
        self._context.structs.keep_whole(element := record.type)
        while element.names:
            element = element[0].base
        is_changed = record.owners <= self._scope.findings.changed
        cast = f"({'' if is_changed else 'const '}{self._context.structs.name(element)} *)"
        kind = values.array_of(element, record.type.itemsize // element.itemsize)
        return replace(
            record, code=cast + record.passed(), type=kind, level=UNARY, is_pointer=False
        )

    def _copy(self, target: Value, source: Value) -> Value:
        if target.type != source.type:
            raise UntranslatableError("only a record of the same type can be copied")
        self._scope.findings.changed |= target.owners
        self._scope.findings.writes = True
        return values.call(self._context.structs.copier(target.type), target, source)

    def _global(self, node: ast.expr) -> tuple[Source, str] | None:
        """The module in which to look a name up, and that name."""
        match node:
            case ast.Name(name) if name not in self._locals:
                return self._source, name
            case ast.Attribute(outer, name) if isinstance(
                module := self._lookup(outer), ModuleType
            ):
                return source_of(module), name
        return None

    def _lookup(self, node: ast.expr) -> Any:
        if not (place := self._global(node)):
            return None
        return getattr(place[0].module, place[1], getattr(builtins, place[1], None))


def calculate(left: Value, kind: ast.operator, right: Value) -> Value:
    symbol, evaluate = _OPERATORS[type(kind)]
    divisor = right.constant or 0
    if symbol in ("//", "%") and divisor > 0 and divisor.bit_count() == 1:
        result = _by_power_of_two(left, symbol, right, divisor.bit_length() - 1)
    elif symbol in ("//", "%"):
        result = values.call("floor_divide" if symbol == "//" else "floor_modulo", left, right)
    elif symbol == "<<" and (left.constant is None or left.constant < 0):
        result = values.call("shift_left", left, right)
    else:
        result = values.infix(left, symbol, right)
    if left.constant is None or right.constant is None:
        return result
    return replace(
        result, constant=values.literal(evaluate(left.constant, right.constant)).constant
    )


def symbol_of(kind: ast.operator) -> str:
    return _OPERATORS[type(kind)][0]


def _by_power_of_two(left: Value, symbol: str, right: Value, bits: int) -> Value:
    if symbol == "%":
        return values.infix(left, "&", values.infix(right, "-", values.literal(1)))
    divisor = "" if right.code.isdigit() or "/*" in right.code else f" /* / {right.within(ATOM)} */"
    return values.infix(left, ">>", Value(f"{bits}{divisor}"))


def _element(row: Value, index: Value) -> Value:
    if row == ABSENT:
        return ABSENT
    if len(row.type.shape) != 1:
        raise UntranslatableError(f"{row.code} is no array")
    values.check_order(row, index)
    element = values.made_of(f"{row.within(ATOM)}[{index.code}]", row.type.base, ATOM, row, index)
    return replace(element, owners=row.owners)


def _unary(kind: ast.unaryop, operand: Value) -> Value:
    symbol, evaluate = ("-", operator.neg) if isinstance(kind, ast.USub) else ("~", operator.invert)
    result = values.made_of(symbol + operand.within(ATOM), INT, UNARY, operand)
    known = operand.constant
    return replace(result, constant=None if known is None else evaluate(known))


def _negation(operand: Value) -> Value:
    if operand.is_fixed:
        return values.fixed(not operand.constant)
    return values.made_of(f"!{operand.within(UNARY)}", BOOL, UNARY, operand)


def _as_truth(value: Value) -> Value:
    return value if value.type == BOOL else values.infix(value, "!=", values.literal(0))


def _comparison(kinds: Sequence[ast.cmpop], operands: Sequence[Value]) -> Value:
    _check_repeatable(*operands[1:-1])
    links = zip(operands, kinds, operands[1:], strict=False)
    return reduce(_both, (values.infix(a, _COMPARISONS[type(kind)], b) for a, kind, b in links))


def _both(first: Value, second: Value) -> Value:
    if second.type == BOOL:
        return values.infix(first, "&&", second)
    return values.choice(first, second, values.literal(0))


def _either(first: Value, second: Value) -> Value:
    if first.type == second.type == BOOL:
        return values.infix(first, "||", second)
    _check_repeatable(first)
    return values.choice(_as_truth(first), first, second)


def _check_repeatable(*operands: Value) -> None:
    if any(operand.writes for operand in operands):
        raise UntranslatableError("a call that changes the state would be made twice")
