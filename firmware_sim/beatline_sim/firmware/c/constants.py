"""The kernels' global constants, as macros and tables that keep their names and reasons."""

import ast
from collections import defaultdict
from collections.abc import Container
from dataclasses import replace

import numpy as np

from . import text
from .source import Source
from .structs import Structs, initialiser
from .values import ATOM, INT, UntranslatableError, Value, array_of, literal


class Constants:
    def __init__(self, structs: Structs) -> None:
        self._structs = structs
        self._declared: dict[Source, dict[str, tuple[ast.Assign, list[str]]]] = defaultdict(dict)

    def whole(self, user: Source, name: str) -> Value:
        content = getattr(user.module, name)
        if isinstance(content, int | np.integer):
            return self._macro(user, name, "", int(content))
        if isinstance(content, tuple):
            content = np.array([literal(each).constant for each in content], INT)
            if (content == content.astype(np.int16)).all():  # half the flash
                content = content.astype(np.int16)
        if not (isinstance(content, np.ndarray) and content.ndim == 1):
            raise UntranslatableError(f"{name} is no integer, and no row of them")
        label = self._label(user, name) + "_TABLE" * isinstance(getattr(user.module, name), tuple)
        head = f"static const {self._structs.name(content.dtype)} {label}[{len(content)}] = "
        self._declare(user, name, label, initialiser(head, content))
        return Value(label, array_of(content.dtype, len(content)))

    def item(self, user: Source, name: str, index: int) -> Value:
        """Of a tuple."""
        return self._macro(user, name, f"_{index}", getattr(user.module, name)[index])

    def declarations(self, source: Source, used: Container[str]) -> list[str]:
        wanted = [each for label, each in self._declared[source].items() if label in used]
        lines: list[str] = []
        last = None
        for node, code in sorted(wanted, key=lambda each: each[0].lineno):
            remark = ""
            if node is not last:
                lines += text.comment(" ".join(source.comments_above(node.lineno)))
                beside = source.comments_within(node.lineno, node.end_lineno or node.lineno)
                remark = ": ".join(filter(None, [_formula(node), " ".join(beside)]))
            lines += [*text.remarked(code[0], remark), *code[1:]]
            last = node
        return lines

    def homes(self) -> dict[str, Source]:
        return {label: source for source, own in self._declared.items() for label in own}

    def _macro(self, user: Source, name: str, suffix: str, number: int) -> Value:
        value, label = literal(number), self._label(user, name) + suffix
        self._declare(user, name, label, [f"#define {label} {value.within(ATOM)}"])
        return replace(value, code=label, level=ATOM)

    def _label(self, user: Source, name: str) -> str:
        return f"{user.definition(name)[0].name}_{name.lstrip('_')}".upper()

    def _declare(self, user: Source, name: str, label: str, code: list[str]) -> None:
        source, node = user.definition(name)
        if self._declared[source].setdefault(label, (node, code))[1] != code:
            raise UntranslatableError(f"two constants would be called {label}")


def _formula(node: ast.Assign) -> str:
    """How it was worked out, unless it stands in the source as a number or is one of a list."""
    is_worked_out = any(isinstance(part, ast.Name | ast.BinOp) for part in ast.walk(node.value))
    is_single = isinstance(node.targets[0], ast.Name)
    return ast.unparse(node.value) if is_worked_out and is_single else ""
