"""What a program can lean on in Python, commands and configuration, as one line for each fact."""

import inspect
from typing import get_args
from unittest import mock

import typer
from pydantic import BaseModel

import beatline
from beatline.cli.app import main
from beatline.gateway.config import Config


def facts():
    return sorted({*_python(), *_commands(), *_keys(Config)})


def _python():
    for name in beatline.__all__:
        yield from _describe(name, getattr(beatline, name))
    result = beatline.analyze([0.0] * 10, 200)
    for table in ("peaks", "beats", "episodes", "quality", "hrv"):
        yield from (f"Analysis.{table}.{column}" for column in vars(getattr(result, table)))


def _describe(name, value):
    yield name
    if inspect.isclass(value):
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:])
        for member in _members(value):
            if not member.startswith("_"):
                yield from _describe(f"{name}.{member}", getattr(value, member, None))
    is_made_by_users = value is not beatline.Analysis and value is not beatline.BeatlineError
    if callable(value) and is_made_by_users:
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            if not parameter.name.startswith("_"):
                yield from _describe_parameter(name, place, parameter)


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("beatline")]
    return {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}


def _describe_parameter(name, place, parameter):
    yield f"{name}({parameter.name})"
    if parameter.kind is not parameter.KEYWORD_ONLY:
        yield f"{name}({parameter.name}) at {place}"
    if parameter.default is not parameter.empty:
        yield f"{name}({parameter.name}={parameter.default!r})"


def _commands():
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call:
        main()
    root = typer.main.get_command(call.call_args.args[0])
    for name, command in {"": root, **root.commands}.items():
        for parameter in command.params:
            if parameter.param_type_name == "option":
                kind = "" if parameter.is_flag else " VALUE"
                for flag in parameter.opts + parameter.secondary_opts:
                    yield " ".join(f"beatline {name} {flag}{kind}".split())
            else:
                yield f"beatline {name} ARGUMENT"


def _keys(table, prefix="configuration "):
    for name, field in table.model_fields.items():
        yield prefix + name
        for kind in field.annotation, *get_args(field.annotation):
            if inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from _keys(kind, f"{prefix}{name}.")
