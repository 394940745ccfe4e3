"""Put the report's parts into its template, which escapes every value."""

from importlib.metadata import version
from pathlib import PurePath

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from beatline.analysis.summary import HOUR
from beatline.core.schema import CLASSES, episodes_of

from . import charts, strips, wording
from .drawing import duration
from .study import Study

_MOST_LISTED = 20  # episodes of each kind
_LONGEST_FOOTER = 80  # characters


def render(study: Study) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": study.clock, "duration": duration}
    name, episodes = PurePath(study.source.name).name, study.episodes  # a folder may name a user
    listed = episodes | ({"pause": study.pauses} if len(study.pauses) else {})
    hours = study.clock.every(HOUR)
    return environment.get_template("page.html").render(
        name=name,
        footer=_as_css_text((study.source.patient or name)[:_LONGEST_FOOTER]),
        study=study,
        version=version("beatline"),
        verdict=wording.VERDICTS.get(study.result.verdict or ""),
        findings=list(wording.findings(study, study.clock)),
        whole=study.whole,
        hours=study.periods(np.append(0, hours[(hours > 1) & (hours < study.seconds - 1)])),
        episodes=episodes,
        listed={kind: listed[kind] for kind in wording.TITLES if kind in listed},
        episode_names=wording.TITLES,
        grave=episodes_of("grave"),
        most_listed=_MOST_LISTED,
        classes=CLASSES,
        troubles={words: study.quality(*states) for words, states in wording.TROUBLES.items()},
        trend=charts.trend(study, episodes | {"unreadable": study.unreadable}),
        hrv=study.hrv,
        poincare=charts.poincare(study),
        templates=strips.templates(study),
        first_strip=strips.strip(study, "The start", 0),
        rate_strips=strips.rate_strips(study),
        episode_strips={n: strips.episode_strips(study, spans) for n, spans in episodes.items()},
        paper=strips,
        sizes=charts,
    )


def _as_css_text(text: str) -> str:
    """HTML's escapes mean nothing in a style sheet, so each character goes by its number."""
    return "".join(f"\\{ord(character):06x}" for character in text)
