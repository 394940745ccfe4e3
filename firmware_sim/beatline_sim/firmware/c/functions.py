"""One kernel as a C function, for the types of one call."""

import ast
import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import takewhile
from types import FunctionType

from beatline.errors import BeatlineError

from . import text
from .expressions import Context, Expressions
from .scope import Findings, Place, Scope, Variable
from .source import Source, assigned_names, source_of
from .statements import Statement, Statements
from .values import BOOL, INT, NOTHING, ROW, Type, UntranslatableError, Value

NAME = "@"  # stands for the function's own, until all its variants are known


@dataclass(frozen=True)
class Function:
    source: Source
    lines: tuple[str, ...]
    parameters: tuple[str, ...]  # their types
    result: Type
    changed: tuple[bool, ...]
    writes: bool


def translate(context: Context, kernel: FunctionType, arguments: Sequence[Value]) -> Function:
    findings = Findings()
    while True:
        known = deepcopy(findings)
        function = _Pass(context, kernel, findings).run(arguments)
        if findings == known:
            return function


class _Pass:
    def __init__(self, context: Context, kernel: FunctionType, findings: Findings) -> None:
        self._structs, self._kernel = context.structs, kernel
        self._source = source_of(sys.modules[kernel.__module__])
        self._node, self._scope = (
            self._source.statement(kernel.__name__),
            Scope(context.structs, findings),
        )
        self._parameters = [argument.arg for argument in self._node.args.args]
        names = assigned_names(self._node) | set(self._parameters)
        expressions = Expressions(context, self._source, self._scope, names)
        self._statements = Statements(self._source, self._scope, context.structs, expressions)

    def run(self, arguments: Sequence[Value]) -> Function:
        for name, argument in zip(self._parameters, arguments, strict=True):
            self._take(name, argument)
        try:
            body = self._statements.block(self._node.body)
            passed = [name for name in self._parameters if name in self._scope.variables]
            self._declare(body, passed)
        except UntranslatableError as error:
            place = f"{self._kernel.__module__}, line {self._statements.line}"
            raise BeatlineError(f"a kernel cannot be written in C, in {place}: {error}") from None
        result = self._result()
        declared = [self._scope.declaration(name) for name in passed]
        outputs = [f"int32_t *result_{index}" for index in range(sum(result.shape))]
        lines = *self._head(declared + outputs, result), "{", *_lines(body, text.INDENT), "}"
        types = [self._structs.name(self._scope.variables[name].type.base) for name in passed]
        changed = [name in self._scope.findings.changed for name in self._parameters]
        return Function(
            self._source, lines, tuple(types), result, tuple(changed), self._scope.findings.writes
        )

    def _take(self, name: str, argument: Value) -> None:
        if argument.is_fixed:
            self._scope.fixed[name] = argument
        elif argument.is_number:
            is_truth = self._kernel.__annotations__[name] is bool and argument.type == BOOL
            is_truth &= name not in self._scope.findings.integers
            self._scope.variables[name] = Variable(BOOL if is_truth else INT)
        else:
            self._scope.variables[name] = Variable(argument.type, frozenset([name]))

    def _result(self) -> Type:
        kinds = set(self._statements.results) or {NOTHING}
        if kinds != {BOOL} and all(kind.kind in "biu" for kind in kinds):
            return INT
        (kind,) = kinds
        return kind

    def _head(self, parameters: Sequence[str], result: Type) -> list[str]:
        if result.names:
            returned = f"{self._structs.name(result)} *"
        else:
            returned = "void " if result.kind == "V" else f"{self._structs.name(result)} "
        inline = "inline " * (ast.unparse(self._node.decorator_list[0]) == "inline_kernel")
        head = f"static {inline}{returned}{NAME}({', '.join(parameters) or 'void'})"
        return [*text.comment(inspect.getdoc(self._kernel) or ""), head]

    def _declare(self, body: list[Statement], parameters: Sequence[str]) -> None:
        """Each variable in the innermost block that holds all its uses, where it is first set."""
        statements = {statement.place: statement for statement in _walk(body)}
        read = {word for each in statements.values() for word in each.reads()}
        for name, variable in self._scope.variables.items():
            if text.identifier(name) not in read and name in parameters:
                body.insert(0, Statement(f"(void){text.identifier(name)};", ()))
            elif text.identifier(name) not in read:
                self._scope.findings.unread.add(name)
            elif name not in parameters:
                self._declare_at(statements, _first_in_block(variable.uses), name)
        # Such an array would end with its block, and a variable that points to it might not.
        for each in statements.values():
            if each.sets and ROW in each.code and each.sets not in self._scope.findings.unread:
                raise UntranslatableError(f"{each.sets} must be set to one tuple, once")

    def _declare_at(self, statements: Mapping[Place, Statement], place: Place, name: str) -> None:
        first, declaration = statements[place], self._scope.declaration(name)
        if first.sets == name:
            value = first.code.partition(" = ")[2]
            if value.startswith(ROW):
                declaration, value = f"{declaration.replace('*', '')}[]", value.removeprefix(ROW)
            first.code = f"{declaration} = {value}"
            return
        # It may keep its value from one turn of a loop to the next.
        around = (statements[place[:depth]] for depth in range(1, len(place)))
        first = next((each for each in around if each.first_word in ("for", "while")), first)
        while first.first_word == "else":
            first = statements[*first.place[:-1], first.place[-1] - 1]
        first.declarations.append(f"{declaration};")


def _first_in_block(uses: Sequence[Place]) -> Place:
    steps = zip(*(use[:-1] for use in uses), strict=False)
    depth = len(list(takewhile(lambda step: len(set(step)) == 1, steps)))
    return min(uses)[: depth + 1]


def _walk(block: Sequence[Statement]) -> Iterator[Statement]:
    for statement in block:
        yield statement
        yield from _walk(statement.body or ())


def _lines(block: Sequence[Statement], indent: str) -> list[str]:
    lines: list[str] = []
    for statement in block:
        code = statement.code
        if statement.first_word == "else":
            code = f"{lines.pop().strip()} {code}"
        lines += [""] * ("" in statement.above)
        lines += text.comment(" ".join(statement.above), indent)
        lines += [indent + declaration for declaration in statement.declarations]
        lines += text.remarked(code + " {" * (statement.body is not None), statement.beside, indent)
        if statement.body is not None:
            lines += [*_lines(statement.body, indent + text.INDENT), f"{indent}}}"]
    return lines
