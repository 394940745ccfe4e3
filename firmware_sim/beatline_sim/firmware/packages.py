"""The files that make the folder of beatline.c a package for Arduino, PlatformIO, CMake, Zephyr
and ESP-IDF, all at once."""

import re
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from beatline.core.schema import EPISODES, PRIORITIES, QUALITIES

from . import state
from .variant import Variant

SIGNATURE = "Written by beatline firmware"  # in each file, so that a later build may replace it


def package_files(variant: Variant) -> dict[str, bytes]:
    """By their paths from that folder, with forward slashes."""
    environment = Environment(
        loader=PackageLoader(__package__, "package_templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    finds = "beats, their classes and alarms" if variant.is_whole else "R peaks and PVCs"
    values = {
        "signature": SIGNATURE,
        "version": _three_numbers(version("beatline")),
        "rate": variant.rate_text,
        "profile": variant.profile,
        "summary": f"Finds {finds} in one ECG lead at {variant.rate_text} Hz, in real time.",
        "details": "C99 for 32-bit processors, with no heap and no floats. Not a medical device.",
        "authors": "The Beatline authors",
        "episode_titles": [kind.title for kind in EPISODES.values()],
        "constants": [
            *state.RESULTS,
            *state.TYPES,
            *EPISODES,
            *PRIORITIES[1:],
            *QUALITIES[1:],
        ],
    }
    return {
        name.removesuffix(".jinja"): environment.get_template(name).render(values).encode()
        for name in environment.list_templates(extensions=["jinja"])
    }


def _three_numbers(python_version: str) -> str:
    """The only form that all five accept: 0.2rc1 becomes 0.2.0."""
    release = re.split(r"\.?[^\d.]", python_version)[0].split(".")
    return ".".join([*release, "0", "0"][:3])
