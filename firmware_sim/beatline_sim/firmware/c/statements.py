"""Python's statements as C's."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

from . import text, values
from .expressions import Expressions, calculate, symbol_of
from .scope import Place, Scope
from .source import Source, assigned_names
from .structs import Structs
from .values import BOOL, INT, NOTHING, UNARY, Type, UntranslatableError, Value


@dataclass
class Statement:
    code: str  # a line, or what stands before the brace of its `body`
    place: Place
    sets: str = ""  # the variable that it begins with, and that it may declare
    body: list["Statement"] | None = None
    above: list[str] = field(default_factory=list)  # comments, after "" for an empty line
    beside: str = ""
    declarations: list[str] = field(default_factory=list)  # that go before it

    @property
    def first_word(self) -> str:
        return self.code.split()[0].rstrip(";")

    def reads(self) -> list[str]:
        return text.words(self.code)[bool(self.sets) :]


class Statements:
    def __init__(
        self, source: Source, scope: Scope, structs: Structs, expressions: Expressions
    ) -> None:
        self._source, self._scope, self._structs, self._read = source, scope, structs, expressions
        self._block: list[Statement] = []
        self._outer: Place = ()
        self.line = 0
        self.results: list[Type] = []

    def block(self, nodes: Sequence[ast.stmt], outer: Place = ()) -> list[Statement]:
        before, self._block, self._outer = (self._block, self._outer), [], outer
        self._add_all(nodes)
        block, (self._block, self._outer) = self._block, before
        self._advance()
        return block

    def _add_all(self, nodes: Sequence[ast.stmt]) -> None:
        for node in nodes:
            if self._block and self._block[-1].first_word == "return":
                return  # in this profile
            first, self.line = len(self._block), node.lineno
            self._advance()
            self._add(node)
            if len(self._block) > first:
                self._annotate(self._block[first], node, is_first=not first)

    def _annotate(self, statement: Statement, node: ast.stmt, is_first: bool) -> None:
        last = node.lineno if hasattr(node, "body") else node.end_lineno or node.lineno
        gap = [""] * (self._source.starts_paragraph(node.lineno) and not is_first)
        statement.above[:0] = gap + self._source.comments_above(node.lineno)
        statement.beside = statement.beside or " ".join(
            self._source.comments_within(node.lineno, last)
        )

    def _advance(self) -> None:
        self._scope.place = (*self._outer, len(self._block))

    def _emit(self, code: str, sets: str = "", body: Sequence[ast.stmt] | None = None) -> Statement:
        statement = Statement(code, (*self._outer, len(self._block)), sets)
        self._block.append(statement)
        if body is not None:
            statement.body = self.block(body, statement.place)
        self._advance()
        return statement

    def _add(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(ast.Constant(str())):
                pass
            case ast.Expr(ast.Call() as call):
                self._emit(f"{self._read.call(call).code};")
            case ast.Assign([ast.Tuple(targets)], value):
                self._unpack(targets, value)
            case ast.Assign(targets, value):
                self._assign_all(targets, value)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._assign_all([target], value)
            case ast.AugAssign():
                self._update(node)
            case ast.If():
                self._branch(node, "if")
            case ast.While(test, body, []):
                self._emit(f"while ({self._read.truth(test).code})", body=body)
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), bounds), body, []):
                self._count(name, bounds, body)
            case ast.For(ast.Name(name), ast.Tuple() as records, body, []):
                self._visit(name, self._read.items(records), body)
            case ast.Return(value):
                self._return(value)
            case ast.Break() | ast.Continue():
                self._emit(f"{ast.unparse(node)};")
            case _:
                raise UntranslatableError("this statement is not among what kernels may use")

    def _assign_all(self, targets: Sequence[ast.expr], node: ast.expr) -> None:
        value = self._read.value(node)
        if len(targets) > 1 and value.constant is None:
            named = [target for target in targets if isinstance(target, ast.Name)]
            if named:
                self._store(named[0], value)
                value, targets = self._read.value(named[0]), [t for t in targets if t != named[0]]
            else:
                value = self._temporary("value", value)
        for target in targets:
            self._store(target, value)

    def _unpack(self, targets: Sequence[ast.expr], node: ast.expr) -> None:
        if self._read.result_type(node):
            assert isinstance(node, ast.Call)
            return self._receive(targets, node)
        parts = node.elts if isinstance(node, ast.Tuple) else [node] * len(targets)
        items = self._read.items(node)
        # Python works out every value before it stores any.
        if any(
            _may_change(targets[earlier], parts[later], items[later])
            for earlier, later in combinations(range(len(items)), 2)
        ):
            items = [
                self._temporary(f"new_{_last_name(target)}", item)
                for target, item in zip(targets, items, strict=True)
            ]
        for target, item in zip(targets, items, strict=True):
            self._store(target, item)

    def _receive(self, targets: Sequence[ast.expr], call: ast.Call) -> None:
        names = [
            target.id
            if isinstance(target, ast.Name)
            else self._scope.unused_name(_last_name(target))
            for target in targets
        ]
        self._scope.findings.integers.update(names)
        places = [Value(f"&{self._scope.assign(name, Value('')).code}") for name in names]
        self._emit(f"{self._read.call(call, places).code};")
        for target, name in zip(targets, names, strict=True):
            if not isinstance(target, ast.Name):
                self._store(target, self._scope.read(name))

    def _temporary(self, name: str, value: Value) -> Value:
        name = self._scope.unused_name(name)
        self._emit(f"{self._scope.assign(name, value).code} = {value.passed()};", name)
        return self._scope.read(name)

    def _store(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            if target.id not in self._scope.findings.unread:
                name = self._scope.assign(target.id, value).code
                self._emit(f"{name} = {value.passed()};", target.id)
            elif value.writes:
                self._emit(f"{value.code};")
            return
        if not isinstance(target, ast.Attribute | ast.Subscript):
            raise UntranslatableError(f"`{ast.unparse(target)}` cannot be set")
        place = self._read.part(target)
        values.check_order(place, value)
        self._scope.findings.changed |= place.owners
        self._scope.findings.writes = True
        if place.is_record:
            raise UntranslatableError("a record is set with `copy`")
        self._emit(f"{place.code} = {self._narrowed(value, place.type)};")

    def _narrowed(self, value: Value, kind: Type) -> str:
        if kind == INT or value.type in (kind, BOOL) or value.constant is not None:
            return value.code
        return f"({self._structs.name(kind)}){value.within(UNARY)}"

    def _update(self, node: ast.AugAssign) -> None:
        old, change = self._read.value(node.target), self._read.value(node.value)
        new = calculate(old, node.op, change)
        self._store(node.target, new)
        symbol = new.code.removeprefix(f"{old.code} ").split()[0]
        if old.type == INT and symbol == symbol_of(node.op):
            self._block[-1].code, self._block[-1].sets = f"{old.code} {symbol}= {change.code};", ""

    def _branch(self, node: ast.If, keyword: str) -> None:
        condition = self._read.truth(node.test)
        if condition.is_fixed:
            return self._otherwise(
                node.body if condition.constant else node.orelse, keyword != "if"
            )
        self._emit(f"{keyword} ({condition.code})", body=node.body)
        self._otherwise(node.orelse, True)

    def _otherwise(self, nodes: Sequence[ast.stmt], follows_if: bool) -> None:
        match nodes:
            case _ if not follows_if:
                self._add_all(nodes)
            case [ast.If() as node]:
                self._branch(node, "else if")
            case [_, *_]:
                self._emit("else", body=nodes)

    def _count(self, name: str, nodes: Sequence[ast.expr], body: Sequence[ast.stmt]) -> None:
        bounds = [self._read.value(node) for node in nodes]
        start, stop = bounds[:2] if len(bounds) > 1 else (values.literal(0), bounds[0])
        step = bounds[2].constant if len(bounds) > 2 else 1
        assigned = assigned_names(*body)
        if not step or name in assigned or name in self._scope.variables:
            raise UntranslatableError(f"{name} must belong to its loop, and go by a constant step")
        index = self._scope.assign(name, values.literal(0))
        first = f"int32_t {index.code} = {start.code}"
        used = {part.id for part in ast.walk(nodes[len(nodes) > 1]) if isinstance(part, ast.Name)}
        if stop.reads or stop.writes or used & assigned:  # Python works it out once
            first += f", {index.code}_end = {stop.code}"
            stop = Value(f"{index.code}_end")
        test = values.infix(index, "<" if step > 0 else ">", stop).code
        onward = {1: "++", -1: "--"}.get(step, f" += {step}")
        self._emit(f"for ({first}; {test}; {index.code}{onward})", body=body)
        del self._scope.variables[name]

    def _visit(self, name: str, records: Sequence[Value], body: Sequence[ast.stmt]) -> None:
        kind, listed = self._structs.name(records[0].type), f"each_{name}"
        self._emit(f"{kind} *const {listed}[] = {{{', '.join(r.passed() for r in records)}}};")
        loop = self._emit(f"for (int32_t n = 0; n < {len(records)}; n++)")
        owners = frozenset[str]().union(*(record.owners for record in records))
        self._scope.findings.changed |= owners
        outer, self._block, self._outer = (self._block, self._outer), [], loop.place
        self._advance()
        self._store(
            ast.Name(name), Value(f"{listed}[n]", records[0].type, is_pointer=True, owners=owners)
        )
        self._add_all(body)
        loop.body, (self._block, self._outer) = self._block, outer

    def _return(self, node: ast.expr | None) -> None:
        if node and isinstance(node.body if isinstance(node, ast.IfExp) else node, ast.Tuple):
            items = self._read.items(node)
            for index, item in enumerate(items):
                self._emit(f"*result_{index} = {item.code};")
            self.results.append(values.array_of(INT, len(items)))
            if self._outer:
                self._emit("return;")
        elif node:
            value = self._read.value(node)
            if value.is_record:
                self._scope.findings.changed |= value.owners
            self.results.append(value.type)
            self._emit(f"return {value.passed()};")
        else:
            self.results.append(NOTHING)
            self._emit("return;")


def _last_name(target: ast.expr) -> str:
    if isinstance(target, ast.Subscript):
        return _last_name(target.value)
    return target.attr if isinstance(target, ast.Attribute) else ast.unparse(target)


def _may_change(target: ast.expr, node: ast.expr, value: Value) -> bool:
    """Whether a value could differ if the target were stored first."""
    parts = list(ast.walk(node))
    if isinstance(target, ast.Name):
        return any(isinstance(part, ast.Name) and part.id == target.id for part in parts)
    if isinstance(target, ast.Subscript) or any(isinstance(part, ast.Call) for part in parts):
        return value.reads
    return any(
        isinstance(part, ast.Attribute) and part.attr == _last_name(target) for part in parts
    )
