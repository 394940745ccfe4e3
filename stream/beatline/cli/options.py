"""Options that several subcommands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

_LARGEST = 1e12  # past any sensible value, and safe to turn into a count of samples
PROTOCOLS = ("ascii",)


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < _LARGEST:
        raise typer.BadParameter(f"{value:g} is not a finite number above 0")
    return value


def not_negative(value: float) -> float:
    if not 0 <= value < _LARGEST:
        raise typer.BadParameter(f"{value:g} is not a finite number, 0 or above")
    return value


def share(value: float) -> float:
    if math.isnan(value) or not 0 <= value <= 1:
        raise typer.BadParameter(f"{value:g} is not between 0 and 1")
    return value


def _protocol(value: str) -> str:
    if value not in PROTOCOLS:
        raise typer.BadParameter(f"{value!r} is not one of {', '.join(PROTOCOLS)}")
    return value


Lead = Annotated[
    str | None,
    typer.Option(metavar="NAME|INDEX", help="The lead to use, counted from 0. Default: the first."),
]
Duration = Annotated[
    float | None,
    typer.Option(metavar="S", callback=positive, help="Stop after this many seconds of ECG."),
]
Protocol = Annotated[
    str,
    typer.Option(metavar="P", callback=_protocol, help="The wire format: ascii, a number a line."),
]
Method = Annotated[
    str, typer.Option(metavar="NAME", help="default, or cho2009 for the paper as published.")
]
Classifier = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="What labels the default method's beats: svm (default), rules, or lee2008 as "
        "published (or lee2008-se90, -sp90, -closest).",
    ),
]
Model = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Label beats with this ONNX file from beatline train."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one event a line, as when piped.")]
