"""NumPy's record types as C structs, and their contents as initialisers."""

import ast
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import text
from .source import Source
from .values import BOOL, Type, UntranslatableError


def members(kind: Type) -> dict[str, int]:
    """Their offsets. A field that lies over earlier ones is only a second name for those."""
    found, end = {}, 0
    for name, (inner, offset, *_) in (kind.fields or {}).items():
        if offset >= end:
            found[name], end = offset, offset + inner.itemsize
    return found


def offset_of(kind: Type, name: str) -> int:
    assert kind.fields
    return kind.fields[name][1]


def path_to(kind: Type, offset: int, size: int) -> list[str]:
    """The members that lead to the outermost part that starts at `offset` and holds `size`."""
    if offset == 0 and size >= kind.itemsize:
        return []
    for name, start in members(kind).items():
        if start <= offset and offset + size <= start + kind[name].itemsize:
            return [name, *path_to(kind[name].base, offset - start, size)]
    raise UntranslatableError("a second name must be for one whole field")


class Structs:
    """`public` are the types that the header declares. `sources` lend their names and comments."""

    def __init__(self, sources: Iterable[Source], public: Mapping[Type, str]) -> None:
        self._names, self.definitions = dict(public), list[list[str]]()
        self.copiers: dict[str, list[str]] = {}
        self._declared: dict[Type, tuple[Source, str, ast.expr]] = {}
        for source in sources:
            for node in source.tree.body:
                match node:
                    case ast.Assign([ast.Name(name)], value):
                        kind = getattr(source.module, name)
                        if isinstance(kind, np.dtype):
                            self._declared.setdefault(kind, (source, name, value))

    def name(self, kind: Type, field: str = "") -> str:
        """A record type is defined when it is first named. `field` is one that holds it."""
        if not kind.names:
            return "bool" if kind == BOOL else f"{kind.name}_t"
        if kind not in self._names:
            source, name, node = self._origin(kind)
            tag = _joined(source.name, name) if source else field
            body = [line for each in members(kind) for line in self._member(kind, each, tag)]
            self._names[kind] = text.unique(f"struct {text.identifier(tag)}", self._names.values())
            above = source.comments_above(node.lineno) if source and node else []
            heading = text.comment(" ".join(above))
            self.definitions.append([*heading, f"{self._names[kind]} {{", *body, "};"])
        return self._names[kind]

    def copier(self, kind: Type) -> str:
        """A function that copies field by field, where an assignment might call `memcpy`."""
        name = f"copy_{self.name(kind).removeprefix('struct ')}"
        fields = [text.identifier(field) for field in members(kind)]
        if any(kind[field].kind == "V" for field in members(kind)):
            raise UntranslatableError("only a record of plain numbers can be copied")
        self.copiers[name] = [
            f"static void {name}({self.name(kind)} *to, const {self.name(kind)} *from)",
            "{",
            *(f"{text.INDENT}to->{field} = from->{field};" for field in fields),
            "}",
        ]
        return name

    def _origin(self, kind: Type) -> tuple[Source, str, ast.expr] | tuple[None, str, None]:
        return self._declared.get(kind, (None, "", None))

    def _member(self, kind: Type, name: str, outer: str) -> list[str]:
        lengths = "".join(f"[{length}]" for length in kind[name].shape)
        is_plain = kind in self._declared or outer in ("detector", "models")
        element = self.name(kind[name].base, name if is_plain else f"{outer}_{name}")
        above, beside = self._comments(kind, name)
        return [
            *text.comment(" ".join(above), text.INDENT),
            *text.remarked(f"{element} {text.identifier(name)}{lengths};", beside, text.INDENT),
        ]

    def _comments(self, kind: Type, name: str) -> tuple[list[str], str]:
        source, _, node = self._origin(kind)
        if source and isinstance(node, ast.Call) and node.end_lineno != node.lineno:
            for keyword in node.keywords:
                if keyword.arg == name:
                    beside = source.comments_within(keyword.lineno, keyword.lineno)
                    return source.comments_above(keyword.lineno), " ".join(beside)
        return [], ""


def _joined(module: str, constant: str) -> str:
    name = constant.lower().strip("_")
    if name in ("state", "features", "work", "scratch", "input", "stats"):  # too common alone
        return module if module.endswith(name) else f"{module}_{name}"
    return name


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
            for name in members(content.dtype)
            for line in initialiser(f".{text.identifier(name)} = ", content[name], inner, ",")
        ]
    return [f"{indent}{head}{{", *lines, f"{indent}}}{end}"]


def _in_a_line(content: Any) -> str:
    if not content.shape and not content.dtype.names:
        return str(int(content))
    parts = content if content.shape else (content[name] for name in members(content.dtype))
    return "{" + ", ".join(map(_in_a_line, parts)) + "}"
