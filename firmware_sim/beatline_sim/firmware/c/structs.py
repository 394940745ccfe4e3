"""NumPy's record types as C structs, and their contents as initialisers."""

import ast
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from beatline.core.base.kernel import Struct, record

from . import text
from .source import Source, source_of
from .values import ABSENT, ATOM, BOOL, Type, UntranslatableError, Value


class Structs:
    """A struct gets only the fields that some code uses, so a profile pays for no other's state.

    `public` are the types that the header declares.
    """

    def __init__(self, public: Mapping[Type, str]) -> None:
        self._public, self._names = set(public), dict(public)
        self._used: dict[Type, set[str]] = defaultdict(set)
        self._whole: set[Type] = set()
        self._copied: dict[str, Type] = {}

    def name(self, kind: Type, field: str = "") -> str:
        """`field` is one that holds it, and names a type that comes in several sizes."""
        if not kind.names:
            return "bool" if kind == BOOL else f"{kind.name}_t"
        if kind not in self._names:
            declared = _declared(kind)
            is_open = not declared or (field and not hasattr(declared, "dtype"))
            tag = field if is_open or not declared else _snake_case(declared.__name__)
            for each in kind.names:
                self.name(kind[each].base, f"{tag}_{each}".removeprefix("models_"))
            self._names[kind] = text.unique(f"struct {text.identifier(tag)}", self._names.values())
        return self._names[kind]

    def field(self, owner: Value, name: str) -> Value:
        if owner == ABSENT:
            return ABSENT
        if name not in (owner.type.names or ()):
            raise UntranslatableError(f"{owner.code} has no field {name}")
        self._used[owner.type].add(name)
        code = f"{owner.within(ATOM)}{'->' if owner.is_pointer else '.'}{text.identifier(name)}"
        return replace(owner, code=code, type=owner.type[name], level=ATOM, is_pointer=False)

    def keep_whole(self, kind: Type) -> None:
        """With all its fields, in their order."""
        self._whole.add(kind)
        for name in kind.names or ():
            self.keep_whole(kind[name].base)

    def copier(self, kind: Type) -> str:
        """A function that copies field by field, where an assignment might call `memcpy`."""
        if any(kind[field].kind == "V" for field in kind.names or ()):
            raise UntranslatableError("only a record of plain numbers can be copied")
        self._copied[name := f"copy_{self.name(kind).removeprefix('struct ')}"] = kind
        return name

    def as_written(self, kind: Type) -> Type:
        """Its small fields come first, as a load reaches only so far from its base."""
        if kind.shape:
            return record(row=(self.as_written(kind.base), kind.shape))["row"]
        if not kind.names or kind in self._whole or kind in self._public:
            return kind
        names = [name for name in kind.names if name in self._used[kind]] or kind.names[:1]
        fields = {name: self.as_written(kind[name]) for name in names}
        return record(**dict(sorted(fields.items(), key=lambda field: field[1].itemsize)))

    def definitions(self, used: set[str]) -> Iterator[list[str]]:
        """Call this last. `used` are the words of all the code."""
        needed = {kind for kind, name in self._names.items() if name.split()[-1] in used}
        for kind in reversed(self._names):
            if kind in needed:
                needed.update(kind[name].base for name in self.as_written(kind).names or ())
        for kind, name in self._names.items():
            if kind in needed and kind not in self._public:
                fields = self.as_written(kind).names or ()
                body = [line for field in fields for line in self._member(kind, field)]
                about = text.comment(getattr(_declared(kind), "__doc__", None) or "")
                yield [*about, f"{name} {{", *body, "};"]
        for name, kind in self._copied.items():
            fields = tuple(map(text.identifier, self.as_written(kind).names or ()))
            yield [
                f"static void {name}({self.name(kind)} *to, const {self.name(kind)} *from)",
                "{",
                *(f"{text.INDENT}to->{field} = from->{field};" for field in fields),
                "}",
            ]

    def _member(self, kind: Type, name: str) -> list[str]:
        lengths = "".join(f"[{length}]" for length in kind[name].shape)
        code = f"{self.name(kind[name].base)} {text.identifier(name)}{lengths};"
        return text.remarked(code, _remark(_declared(kind), name), text.INDENT)


def _declared(kind: Type) -> type[Struct] | None:
    """The class that it is from, whatever its sizes."""

    def family(parent: type[Struct]) -> Iterator[type[Struct]]:
        for child in parent.__subclasses__():
            yield child
            yield from family(child)

    return next((each for each in family(Struct) if _field_names(each) == kind.names), None)


def _field_names(declared: type[Struct]) -> tuple[str, ...]:
    return tuple(declared.dtype.names or () if "dtype" in vars(declared) else declared.fields())


def _remark(declared: type[Struct] | None, field: str) -> str:
    """The comment beside it in the source."""
    for owner in declared.__mro__ if declared else ():
        if field in vars(owner).get("__annotations__", ()):
            source: Source = source_of(sys.modules[owner.__module__])
            for node in source.statement(owner.__name__).body:
                if isinstance(node, ast.AnnAssign) and ast.unparse(node.target) == field:
                    return " ".join(source.comments_within(node.lineno, node.lineno))
    return ""


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=.)([A-Z])", r"_\1", name).lower()


def initialiser(head: str, content: Any, indent: str = "", end: str = ";") -> list[str]:
    """`content` is a NumPy array, record or number, and `head` all that stands before it."""
    if len(line := f"{indent}{head}{_in_a_line(content)}{end}") <= text.WIDTH:
        return [line]
    inner = indent + text.INDENT
    if content.shape:
        lines = text.filled(map(_in_a_line, content), inner)
    else:
        lines = [
            line
            for name in content.dtype.names
            for line in initialiser(f".{text.identifier(name)} = ", content[name], inner, ",")
        ]
    return [f"{indent}{head}{{", *lines, f"{indent}}}{end}"]


def _in_a_line(content: Any) -> str:
    if not content.shape and not content.dtype.names:
        return str(int(content))
    parts = content if content.shape else (content[name] for name in content.dtype.names)
    return "{" + ", ".join(map(_in_a_line, parts)) + "}"
