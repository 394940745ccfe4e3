"""One kernel as a C function, for the types of one call."""

import ast
import inspect
import re
import sys
from collections.abc import Iterator, Sequence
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
from .values import BOOL, INT, NOTHING, Type, UntranslatableError, Value

NAME = "@"  # stands for the function's own, until all its variants are known
_WORD = re.compile(r"/\*.*?\*/|(?:\.|->)\w+|(\w+)", re.DOTALL)


@dataclass(frozen=True)
class Function:
    source: Source
    lines: tuple[str, ...]
    parameters: tuple[str, ...]  # their types
    result: Type
    changed: tuple[bool, ...]


def words(code: str) -> list[str]:
    """Its names and numbers, but for those of fields and those in comments."""
    return [word for word in _WORD.findall(code) if word]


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
            self._source.function(kernel.__name__),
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
        except UntranslatableError as error:
            place = f"{self._kernel.__module__}, line {self._statements.line}"
            raise BeatlineError(f"a kernel cannot be written in C, in {place}: {error}") from None
        passed = [name for name in self._parameters if name in self._scope.variables]
        self._declare(body, passed)
        result = self._result()
        declared = [self._scope.declaration(name) for name in passed]
        outputs = [f"int32_t *result_{index}" for index in range(sum(result.shape))]
        lines = *self._head(declared + outputs, result), "{", *_lines(body, text.INDENT), "}"
        types = [self._structs.name(self._scope.variables[name].type.base) for name in passed]
        changed = [name in self._scope.findings.changed for name in self._parameters]
        return Function(self._source, lines, tuple(types), result, tuple(changed))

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
        read = {
            word for each in statements.values() for word in words(each.code)[bool(each.sets) :]
        }
        for name, variable in self._scope.variables.items():
            is_read = text.identifier(name) in read
            if name in parameters:
                if not is_read:
                    body.insert(0, Statement(f"(void){text.identifier(name)};", ()))
            elif not is_read:
                self._scope.findings.unread.add(name)
            elif (first := statements[_first_in_block(variable.uses)]).sets == name:
                first.code = self._scope.declaration(name) + first.code[first.code.index(" = ") :]
            else:
                while first.first_word == "else":
                    first = statements[*first.place[:-1], first.place[-1] - 1]
                first.declarations.append(f"{self._scope.declaration(name)};")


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
