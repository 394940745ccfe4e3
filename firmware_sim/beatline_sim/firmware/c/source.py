"""A module's Python source: its functions, where its names come from, and its comments."""

import ast
import importlib.util
import inspect
import io
import sys
import tokenize
from functools import cache
from types import ModuleType
from typing import Any


class Source:
    def __init__(self, module: ModuleType) -> None:
        self.module, self.name = module, module.__name__.rpartition(".")[2]
        text = inspect.getsource(module)
        self.tree, self._lines = ast.parse(text), ["", *text.splitlines()]
        self._comments = {
            token.start[0]: token.string.removeprefix("#").strip()
            for token in tokenize.generate_tokens(io.StringIO(text).readline)
            if token.type == tokenize.COMMENT
        }

    def statement(self, name: str) -> Any:
        """That which defines a function or a class."""
        return next(node for node in self.tree.body if getattr(node, "name", None) == name)

    def definition(self, name: str) -> tuple["Source", ast.Assign]:
        """The assignment that gives a global its value, in whichever module that is."""
        for node in self.tree.body:
            if isinstance(node, ast.Assign) and name in assigned_names(*node.targets):
                return self, node
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    if (alias.asname or alias.name) == name:
                        relative = "." * node.level + (node.module or "")
                        origin = importlib.util.resolve_name(relative, self.module.__package__)
                        return source_of(sys.modules[origin]).definition(alias.name)
        raise LookupError(name)

    def comments_above(self, line: int) -> list[str]:
        if not self._lines[line - 1].lstrip().startswith("#"):
            return []
        return [*self.comments_above(line - 1), self._comments[line - 1]]

    def comments_within(self, first: int, last: int) -> list[str]:
        return [self._comments[line] for line in range(first, last + 1) if line in self._comments]

    def starts_paragraph(self, line: int) -> bool:
        return not self._lines[line - len(self.comments_above(line)) - 1].strip()


@cache
def source_of(module: ModuleType) -> Source:
    return Source(module)


def assigned_names(*nodes: ast.AST) -> set[str]:
    return {
        inner.id
        for node in nodes
        for inner in ast.walk(node)
        if isinstance(inner, ast.Name) and isinstance(inner.ctx, ast.Store)
    }
