"""`beatline firmware`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from beatline.cli import options
from beatline.cli.console import notify
from beatline.cli.new_files import check_replaceable, replace_whole
from beatline.errors import BeatlineError
from beatline.extras import require_extra

from .targets import HEADER, LIBRARY, PORTABLE, PROFILES, RULES, SOURCE, TARGETS, WHOLE


def firmware(
    target: Annotated[
        str,
        typer.Option(
            metavar="NAME", help=f"{PORTABLE} for source, or a library for {', '.join(TARGETS)}."
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help=f"For {HEADER}, with {SOURCE} or {LIBRARY}.")
    ],
    profile: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help=f"{WHOLE}: peaks, beat classes, quality and alarms. {RULES}: peaks and PVCs.",
        ),
    ] = WHOLE,
    model: options.Model = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace files that this command did not write.")
    ] = False,
) -> None:
    """Compile the detector for a microcontroller, to C source or a library, with no toolchain."""
    from beatline.engine.models import HRV, ModelFiles
    from beatline.engine.plan import make_plan
    from beatline.engine.settings import check_choice

    check_choice("--target", target, (PORTABLE, *TARGETS))
    check_choice("--profile", profile, PROFILES)
    if profile == RULES and model is not None:
        raise BeatlineError(f"the profile {RULES} uses no model: drop one or the other")
    require_extra("firmware", "onnx")

    from .build import build, is_ours, write_c
    from .intermediate import lower, quantised

    models = quantised(make_plan(model=model))
    if model and model.is_file() and ModelFiles(model).own_kind == HRV:
        raise BeatlineError(f"firmware has no use for {model.name}, as it tells no HRV")
    with suppress(OSError):  # the checks name the cause
        out.mkdir(parents=True, exist_ok=True)
    main = SOURCE if target == PORTABLE else LIBRARY
    for path in (out / main, out / HEADER):
        check_replaceable(path, force or is_ours(path))
    if target == PORTABLE:
        files = write_c(models, profile)
    else:
        notify(f"compiling the profile {profile} for {target}, which takes about a minute")
        files = build(lower(profile, models), profile, target)
    for name, content in files.items():
        replace_whole(out / name, content)
    notify(f"wrote {out / main} and {out / HEADER}")
