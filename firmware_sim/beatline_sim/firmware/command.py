"""`beatline firmware`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from beatline.cli import options
from beatline.cli.console import notify
from beatline.cli.new_files import check_replaceable, replace_whole
from beatline.core.base.units import RATE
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
            help=f"{WHOLE}: peaks, beat classes, quality, alarms, HRV and intervals. "
            f"{RULES}: peaks and PVCs.",
        ),
    ] = WHOLE,
    fs: Annotated[float, typer.Option(metavar="HZ", help="The device's sampling rate.")] = RATE,
    package: Annotated[
        bool,
        typer.Option(
            "--package", help="Add the files for Arduino, PlatformIO, CMake, Zephyr and ESP-IDF."
        ),
    ] = False,
    model: options.Model = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace files that this command did not write.")
    ] = False,
) -> None:
    """Compile the detector for a microcontroller, to C source or a library, with no toolchain."""
    from beatline.engine.plan import make_plan
    from beatline.engine.settings import check_choice, check_rate

    check_choice("--target", target, (PORTABLE, *TARGETS))
    check_choice("--profile", profile, PROFILES)
    check_rate(fs)
    if profile == RULES and model is not None:
        raise BeatlineError(f"the profile {RULES} uses no model: drop one or the other")
    if package and target != PORTABLE:
        raise BeatlineError(f"a package holds source: --package needs --target {PORTABLE}")
    require_extra("firmware", "onnx")
    if target != PORTABLE:
        require_extra("firmware", "ziglang")

    from .build import build, is_ours, translate
    from .packages import package_files
    from .quantise import quantised
    from .variant import Variant

    variant, models = Variant(profile, fs), quantised(make_plan(model=model))
    main = SOURCE if target == PORTABLE else LIBRARY
    around = package_files(variant) if package else {}
    for path in (out / name for name in (main, HEADER, *around)):
        with suppress(OSError):  # the check names the cause
            path.parent.mkdir(parents=True, exist_ok=True)
        check_replaceable(path, force or is_ours(path))
    files = build(translate(variant, models), target)
    for name, content in (files | around).items():
        replace_whole(out / name, content)
    rest = ", with the package's files" if package else ""
    notify(f"wrote {out / main} and {out / HEADER} for {variant.rate_text} Hz{rest}")
