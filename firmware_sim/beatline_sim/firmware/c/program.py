"""All that some kernels need, as one C text: the structs, and then module by module.

A kernel `take` of `filters.py` becomes `filters_take`, and its constant `LAP` `FILTERS_LAP`. One
that is called with several types is written once for each, and named after them.
"""

import inspect
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from types import FunctionType
from typing import Any

from . import text, values
from .constants import Constants
from .expressions import Signature
from .functions import NAME, Function, translate
from .source import Source
from .structs import Structs
from .values import INT, Type, Value

_RULE = "-" * 40


class Program:
    """`public` are the types that the header declares."""

    def __init__(self, public: Mapping[Type, str]) -> None:
        self.structs = Structs(public)
        self.constants = Constants(self.structs)
        self._signatures: dict[object, Signature] = {}
        self._functions: dict[str, Function] = {}  # each after those that it calls
        self._variants: dict[str, list[str]] = defaultdict(list)

    def signature(self, kernel: FunctionType, arguments: Sequence[Value]) -> Signature:
        """It is translated at its first call with such arguments."""
        key = kernel, *(each if each.is_fixed else _widened(each) for each in arguments)
        if key not in self._signatures:
            function = translate(self, kernel, arguments)
            variants = self._variants[f"{function.source.name}_{kernel.__name__.lstrip('_')}"]
            same = [name for name in variants if self._functions[name].lines == function.lines]
            if not same:
                variants.append(f"{function.source.name}_{kernel.__name__}__{len(variants)}")
                self._functions[variants[-1]] = function
            name = (same or variants)[-1]
            self._signatures[key] = Signature(
                name, function.result, function.changed, function.writes
            )
        return self._signatures[key]

    def call(self, kernel: Any, arguments: Sequence[Value]) -> Value:
        """From code that is no kernel's."""
        signature = self.signature(kernel, arguments)
        called = values.call(signature.name, *(each for each in arguments if not each.is_fixed))
        return replace(called, type=signature.result)

    def text(self, callers: str) -> str:
        """What the code `callers` needs, and then that code."""
        used = self._used(callers)
        sections = [self._section(source, used) for source in self._modules(used)]
        code = text.paragraphs([*self.structs.definitions(used), *sections, [callers]])
        names = self._final_names(used)
        lines = re.sub(r"\w+__\d+", lambda found: names[found[0]], code).splitlines()
        return "".join(f"{part}\n" for line in lines for part in text.folded(line))

    def _needs(self, name: str) -> list[str]:
        return text.words("\n".join(self._functions[name].lines))

    def _used(self, callers: str) -> set[str]:
        used = set(text.words(callers))
        for name in reversed(self._functions):
            if name in used:
                used.update(self._needs(name))
        return used

    def _modules(self, used: set[str]) -> list[Source]:
        """Each after those that it needs."""
        homes = self.constants.homes() | {n: each.source for n, each in self._functions.items()}
        order = TopologicalSorter[Source]()
        for name, function in self._functions.items():
            if name in used:
                needed = [homes[word] for word in self._needs(name) if word in homes]
                order.add(function.source, *(each for each in needed if each != function.source))
        return list(order.static_order())

    def _section(self, source: Source, used: set[str]) -> list[str]:
        heading = f"{_RULE} {source.module.__name__}\n\n{inspect.getdoc(source.module)}"
        functions = [
            [line.replace(f"{NAME}(", f"{name}(") for line in function.lines]
            for name, function in self._functions.items()
            if name in used and function.source == source
        ]
        constants = self.constants.declarations(source, used)
        return [text.paragraphs([text.comment(heading), constants, *functions])]

    def _final_names(self, used: set[str]) -> dict[str, str]:
        names: dict[str, str] = {}
        for plain, variants in self._variants.items():
            types = {name: self._functions[name].parameters for name in variants if name in used}
            differ = [len(set(column)) > 1 for column in zip(*types.values(), strict=False)]
            for name, own in types.items():
                telling = [kind for kind, is_so in zip(own, differ, strict=False) if is_so]
                parts = [kind.removeprefix("struct ").removesuffix("_t") for kind in telling]
                names[name] = text.unique("_".join([plain, *parts]), names.values())
        return names


def _widened(argument: Value) -> Type:
    return INT if argument.type.kind in "iu" else argument.type
