"""Options that several subcommands share."""

import math
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from beatline.errors import BeatlineError
from beatline.gateway import MONITOR_PORT
from beatline.limits import Limits
from beatline.sources import DECIMAL_MARKS
from beatline.sources.devices.protocols import NAMES as PROTOCOLS

_LARGEST = 1e12  # past any sensible value, and safe to turn into a count of samples


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < _LARGEST:
        raise typer.BadParameter(f"{value:g} is not a finite number above 0")
    return value


def not_negative(value: float | None) -> float | None:
    if value is not None and not 0 <= value < _LARGEST:
        raise typer.BadParameter(f"{value:g} is not a finite number, 0 or above")
    return value


_SWITCHES = {"true": True, "false": False}


def share(value: float) -> float:
    if math.isnan(value) or not 0 <= value <= 1:
        raise typer.BadParameter(f"{value:g} is not between 0 and 1")
    return value


def read_limits(texts: list[str] | None) -> Limits | None:
    names = [limit.name for limit in fields(Limits)]
    values: dict[str, Any] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        name = name.replace("-", "_")
        if name not in names:
            raise BeatlineError(f"--limit knows {', '.join(names)}, not {name!r}")
        try:
            values[name] = _SWITCHES[value.lower()] if value.lower() in _SWITCHES else float(value)
        except ValueError:
            raise BeatlineError(
                f"--limit takes NAME=NUMBER, NAME=true or NAME=false, not {text!r}"
            ) from None
    return Limits(**values) if values else None


def choose_web_port(web: bool, port: int | None) -> int | None:
    """Naming a port asks for the monitor too."""
    return MONITOR_PORT if web and port is None else port


def known_protocol(value: str | None) -> str | None:
    if value is not None and value not in PROTOCOLS:
        raise typer.BadParameter(f"{value!r} is not one of {', '.join(sorted(PROTOCOLS))}")
    return value


def _decimal_mark(value: str | None) -> str | None:
    if value is not None and value not in DECIMAL_MARKS:
        raise typer.BadParameter(f"{value!r} is not point or comma")
    return value and DECIMAL_MARKS[value]


Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A serial port, a pyserial URL, polar:// for a Polar H10, - for standard input, or a "
        "file: WFDB, EDF, text, Excel, MATLAB, WAV, Kardia, ISHNE, Biopac and more.",
    ),
]
Rate = Annotated[
    float | None,
    typer.Option(metavar="HZ", help="The sampling rate. Default: the file's, or as measured."),
]
Units = Annotated[
    str | None,
    typer.Option(metavar="U", help="mV, uV, V or counts. Default: the source's, else counts."),
]
Baud = Annotated[
    int | None,
    typer.Option(metavar="B", min=1, help="The port's speed. Default: found by listening."),
]
Decimal = Annotated[
    str | None,
    typer.Option(
        metavar="point|comma",
        callback=_decimal_mark,
        help="A text's decimal mark, if it is unclear.",
    ),
]
Reconnect = Annotated[
    float | None,
    typer.Option(
        metavar="S",
        callback=not_negative,
        help="How long to wait for a lost device. Default: for ever, or 15 s for a replay.",
    ),
]
Poll = Annotated[
    int | None,
    typer.Option(
        metavar="MS",
        min=1,
        max=200,
        help="How often to read a port. Default: 40. Less gives peaks sooner, for more processor.",
    ),
]
Lead = Annotated[
    str | None,
    typer.Option(metavar="NAME|INDEX", help="The lead to use, counted from 0. Default: the ECG."),
]
Duration = Annotated[
    float | None,
    typer.Option(metavar="S", callback=positive, help="Stop after this many seconds of ECG."),
]
Protocol = Annotated[
    str | None,
    typer.Option(
        metavar="P",
        callback=known_protocol,
        help=f"{', '.join(sorted(PROTOCOLS))}. Naming it also starts and stops the device. "
        "Default: found by listening.",
    ),
]
METHOD = typer.Option(
    metavar="NAME",
    help="default; qrs, for R peaks alone; or a paper's: cho2009, kim2016, song2005, "
    "song2005-sustained.",
)
Method = Annotated[str, METHOD]
Classifier = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="What labels the default method's beats: svm (default), rules (and no alarms), or "
        "lee2008 as published (or lee2008-se90, -sp90, -closest).",
    ),
]
Model = Annotated[
    Path | None,
    typer.Option(metavar="PATH", help="An ONNX file from beatline train, or a folder of them."),
]
Limit = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE",
        help="When an episode starts, as in brady=45. May be repeated. "
        + ", ".join(f"{limit.name}={limit.default}" for limit in fields(Limits)),
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one event a line, as when piped.")]
JsonTables = Annotated[bool, typer.Option("--json", help="Print the tables as JSON.")]
Web = Annotated[
    bool, typer.Option("--web", help="Also serve a monitor for this machine's browser.")
]
WebPort = Annotated[
    int | None,
    typer.Option(
        metavar="PORT",
        min=0,
        max=65535,
        help=f"The monitor's: {MONITOR_PORT}, or 0 for a free one.",
    ),
]
