"""The words in which `pipeline.py` is written, and how a runner picks its part of that.

A stage is a kernel. Each record that it takes is found by its type in the runner's state, so a
list of stages says nothing of where things lie.
"""

import enum
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from .base.kernel import Struct

Kernel: TypeAlias = Callable[..., Any]


class Profile(enum.Flag):
    PEAKS = enum.auto()  # R peaks by a threshold
    RULES = enum.auto()  # beats by their shape and timing, and PVCs by rules
    WHOLE = enum.auto()  # everything, with the models


@dataclass(frozen=True, eq=False)
class Stage:
    """`cost` is the most instructions that it takes on a Cortex-M4, and `growth` what each turn of
    an `each` adds. A device may pause before a stage that has a cost, and go on in a later push.
    """

    kernel: Kernel
    cost: int = 0
    growth: int = 0
    arguments: Mapping[str, "int | Stage"] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Block:
    """`heads` are conditions, of which one must hold, or else they give the number of turns."""

    kind: Literal["when", "while", "each"]
    heads: tuple["Step", ...]
    body: tuple["Step", ...]


class Part:
    """Stages that a runner may replace with its own."""

    def __init__(self, *body: "Step") -> None:
        self.body = body


@dataclass(frozen=True, eq=False)
class _Only:
    profiles: Profile
    body: tuple["Step", ...]


Step: TypeAlias = Kernel | Stage | Block | Part | _Only
Replacements: TypeAlias = Mapping[Part, tuple[Step, ...]]


def stage(kernel: Kernel, cost: int = 0, growth: int = 0, **arguments: int | Stage) -> Stage:
    return Stage(kernel, cost, growth, arguments)


def only(profiles: Profile, *body: Step) -> Step:
    return _Only(profiles, body)


def when(condition: Step | tuple[Step, ...], *body: Step) -> Step:
    """Of several conditions, any will do."""
    return Block("when", condition if isinstance(condition, tuple) else (condition,), body)


def as_long_as(condition: Step, *body: Step) -> Step:
    return Block("while", (condition,), body)


def each(count: Step, *body: Step) -> Step:
    """The stages may take the turn's `index`. One `each` cannot hold another."""
    return Block("each", (count,), body)


def select(
    steps: Iterable[Step], profile: Profile, replacements: Replacements
) -> Iterator[Stage | Block]:
    """A profile's part of a list, as plain stages and blocks."""
    for step in steps:
        if isinstance(step, Part):
            yield from select(replacements.get(step, step.body), profile, replacements)
        elif isinstance(step, _Only):
            yield from select(step.body if profile in step.profiles else (), profile, replacements)
        elif isinstance(step, Block):
            heads, body = (tuple(select(s, profile, replacements)) for s in (step.heads, step.body))
            yield replace(step, heads=heads, body=body)
        else:
            yield step if isinstance(step, Stage) else Stage(step)


class Wiring:
    """Where a runner keeps what the stages take. A place is a path, such as `state.lead.filters`.

    `records` are places with their types, and `named` those of arguments that go by their name.
    """

    def __init__(
        self, records: Mapping[str, type[Struct]], named: Mapping[str, str | int | Stage]
    ) -> None:
        self._named, self._places = named, dict[type, list[str]]()
        for place, kind in records.items():
            self._add(place, kind)

    def _add(self, place: str, kind: type[Struct]) -> None:
        self._places.setdefault(kind, []).append(place)
        for name, inner in kind.fields().items():
            if inspect.isclass(inner) and issubclass(inner, Struct):
                self._add(f"{place}.{name}", inner)

    def arguments(self, stage: Stage) -> Iterator[str | int | Stage]:
        """Each is a place, a number, or a stage whose result it is."""
        given = {**self._named, **stage.arguments}
        for name, parameter in inspect.signature(stage.kernel).parameters.items():
            places = [given[name]] if name in given else self._places.get(parameter.annotation, [])
            if len(places) != 1:
                raise TypeError(
                    f"{stage.kernel.__qualname__} finds {len(places)} places for {name}"
                )
            yield places[0]
