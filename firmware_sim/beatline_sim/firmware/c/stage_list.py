"""A list of stages as one C function, which can stop before a stage and go on from there later."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from beatline.core.stages import Block, Stage, Wiring
from beatline_sim.firmware import schedule

from . import text, values
from .program import Program
from .values import Value

TURN = "device.turn"


class StageList:
    """`place` gives the value that lies at a path of the `wiring`."""

    def __init__(self, program: Program, wiring: Wiring, place: Callable[[str], Value]) -> None:
        self._program, self._wiring, self._place = program, wiring, place
        self._pauses = 0

    def function(self, head: str, steps: Iterable[Stage | Block]) -> list[str]:
        """If a stage has a cost, it gives whether it got to its end."""
        body = list(self._body(steps))
        if not self._pauses:
            return [f"static void {head}", "{", *body, "}"]
        stage = self._place("device.stage").code
        resume = [f"case {number}: goto stage_{number};" for number in range(1, self._pauses + 1)]
        around = (
            [f"switch ({stage}) {{", *resume, "default: break;", "}"],
            [f"{stage} = 0;", "return true;"],
        )
        before, after = ([text.INDENT + line for line in lines] for lines in around)
        return [f"static bool {head}", "{", *before, *body, *after, "}"]

    def _body(self, steps: Iterable[Any]) -> Iterator[str]:
        return (text.INDENT + line for step in steps for line in self._lines(step))

    def _lines(self, step: Stage | Block) -> Iterator[str]:
        if isinstance(step, Stage):
            yield from self._pause(step)
            yield f"{self._call(step).code};"
            return
        heads: Any = step.heads
        yield from self._pause(heads[0])
        head = " || ".join(self._call(each).code for each in heads)
        if step.kind == "each":
            turn = self._place(TURN).code
            yield f"for ({turn} = 0; {turn} < {head}; {turn}++) {{"
        else:
            yield f"{'if' if step.kind == 'when' else 'while'} ({head}) {{"
        yield from self._body(step.body)
        yield "}"

    def _pause(self, stage: Stage) -> Iterator[str]:
        if not stage.cost:
            return
        self._pauses += 1
        cost = str(stage.cost // schedule.COST_UNIT)
        if stage.growth:
            cost += f" + {stage.growth // schedule.COST_UNIT} * {self._place(TURN).code}"
        given = self._place("device"), values.literal(self._pauses), Value(cost)
        yield f"stage_{self._pauses}:"
        yield f"if ({self._program.call(schedule.must_wait, given).code})"
        yield f"{text.INDENT}return false;"

    def _call(self, stage: Stage) -> Value:
        return self._program.call(
            stage.kernel, list(map(self._value, self._wiring.arguments(stage)))
        )

    def _value(self, argument: str | int | Stage) -> Value:
        if isinstance(argument, Stage):
            return self._call(argument)
        return self._place(argument) if isinstance(argument, str) else values.literal(argument)
