"""A function's variables: their types, where they are used, and what they may change."""

from dataclasses import dataclass, field

from . import text
from .structs import Structs
from .values import BOOL, INT, Type, UntranslatableError, Value

Place = tuple[int, ...]  # a statement: its index in each block that leads to it


@dataclass
class Variable:
    type: Type
    owners: frozenset[str] = frozenset()
    uses: list[Place] = field(default_factory=list)


@dataclass
class Findings:
    """What one pass over a function learns too late to use. It is passed over until none is new."""

    integers: set[str] = field(default_factory=set)  # set to a truth first, and to a number later
    unread: set[str] = field(default_factory=set)  # needed only by another profile
    changed: set[str] = field(default_factory=set)  # parameters, which cannot point to const
    writes: bool = False  # to any of them; giving out a pointer into one is no write


class Scope:
    def __init__(self, structs: Structs, findings: Findings) -> None:
        self._structs, self.findings = structs, findings
        self.variables: dict[str, Variable] = {}
        self.fixed: dict[str, Value] = {}
        self.place: Place = ()

    def read(self, name: str) -> Value:
        if name in self.fixed:
            return self.fixed[name]
        if name not in self.variables:
            raise UntranslatableError(f"{name} has no value here")
        return self._use(name)

    def assign(self, name: str, value: Value) -> Value:
        """Give the variable, for the left side."""
        kind = value.type
        if value.is_number and (kind != BOOL or name in self.findings.integers):
            kind = INT
        variable = self.variables.setdefault(name, Variable(kind))
        if variable.type == BOOL and kind == INT:
            self.findings.integers.add(name)
        elif variable.type != kind and (variable.type, kind) != (INT, BOOL):
            raise UntranslatableError(f"{name} changes its type")
        if variable.uses and not value.owners <= variable.owners:
            raise UntranslatableError(f"{name} points into one parameter, and then into another")
        variable.owners |= value.owners
        return self._use(name)

    def unused_name(self, name: str) -> str:
        return self.unused_name(f"{name}_") if name in self.variables else name

    def declaration(self, name: str) -> str:
        variable = self.variables[name]
        element = self._structs.name(variable.type.base)
        if variable.type.kind != "V":
            return f"{element} {text.identifier(name)}"
        is_changed = variable.owners and variable.owners <= self.findings.changed
        return f"{'' if is_changed else 'const '}{element} *{text.identifier(name)}"

    def _use(self, name: str) -> Value:
        variable = self.variables[name]
        variable.uses.append(self.place)
        is_pointer = bool(variable.type.names)
        code = text.identifier(name)
        return Value(code, variable.type, is_pointer=is_pointer, owners=variable.owners)
