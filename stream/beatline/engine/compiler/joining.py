"""Write a list of stages as one kernel, which calls them in their order."""

import linecache
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, cast

from beatline.core.base.kernel import Struct, inline_kernel
from beatline.core.stages import Block, Kernel, Stage, Wiring

_INDENT = "    "
_HEADS = {"when": "if {}:", "while": "while {}:", "each": "for index in range({}):"}


def join(
    name: str,
    steps: Iterable[Stage | Block],
    parameters: Sequence[str],
    records: Mapping[str, type[Struct]],
    **named: str | Stage,
) -> Kernel:
    """A stage may take any of the `parameters` by its name. The rest is as for `Wiring`."""
    writer = _Writer(Wiring(records, {each: each for each in (*parameters, "index")} | named))
    lines = [f"def {name}({', '.join(parameters)}):", *writer.body(steps)]
    source, file = "".join(f"{line}\n" for line in lines), f"<the stages of {name}>"
    # So that a traceback and a debugger can show it.
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    exec(compile(source, file, "exec"), writer.names)
    return inline_kernel(cast(Kernel, writer.names[name]))


class _Writer:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self.names: dict[str, Any] = {"__name__": __name__}

    def body(self, steps: Iterable[Any]) -> list[str]:
        return [_INDENT + line for step in steps for line in self._lines(step)] or [
            f"{_INDENT}pass"
        ]

    def _lines(self, step: Stage | Block) -> Iterator[str]:
        if isinstance(step, Stage):
            yield self._call(step)
            return
        head = " or ".join(map(self._call, step.heads))
        yield _HEADS[step.kind].format(head)
        yield from self.body(step.body)

    def _call(self, stage: Any) -> str:
        name = f"{stage.kernel.__module__}.{stage.kernel.__name__}".replace(".", "_")
        self.names[name] = stage.kernel
        given = self._wiring.arguments(stage)
        arguments = (self._call(each) if isinstance(each, Stage) else str(each) for each in given)
        return f"{name}({', '.join(arguments)})"
