"""Put the report's parts into its template, which escapes every value."""

from importlib.metadata import version
from pathlib import PurePath

from jinja2 import Environment, PackageLoader, StrictUndefined

from . import charts, strips, summary
from .drawing import clock, duration
from .study import Study

_EPISODES = {
    "vf": "Ventricular fibrillation or flutter",
    "asystole": "Asystole",
    "vt": "Ventricular tachycardia",
    "brady": "Bradycardia",
    "tachy": "Tachycardia",
    "pause": "Pause",
    "svt": "Supraventricular tachycardia",
    "af": "Atrial fibrillation",
    "bigeminy": "Ventricular bigeminy",
    "trigeminy": "Ventricular trigeminy",
    "couplet": "Ventricular couplet",
}
_CLASSES = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Unclassified",
}
_VERDICTS = {
    "sinus": "sinus rhythm",
    "af": "atrial fibrillation (AF)",
    "other": "other than plain sinus rhythm or AF",
    "unreadable": "unreadable",
}
_TROUBLES = {"noisy": "Noisy", "lead_off": "Lead off", "no_signal": "No signal"}
_MOST_LISTED = 20  # episodes of each kind


def render(study: Study) -> str:
    (whole,) = summary.periods(study, study.seconds + 1)
    episodes = summary.episodes(study)
    rate_strips = [strips.strip(study, "The start", 0)]
    if rates := whole.rates:
        rate_strips += [
            strips.strip(study, f"{name} rate, {rate:.0f} a minute", time + 0.5 - strips.SECONDS)
            for name, rate, time in (
                ("Lowest", rates.lowest, rates.lowest_at),
                ("Highest", rates.highest, rates.highest_at),
            )
        ]
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": clock, "duration": duration}
    return environment.get_template("page.html").render(
        name=PurePath(study.source.name).name,  # a folder may name a patient or a user
        study=study,
        version=version("beatline"),
        verdict=_VERDICTS.get(study.result.verdict or ""),
        whole=whole,
        hours=summary.periods(study, summary.HOUR),
        episodes=episodes,
        episode_names=_EPISODES,
        most_listed=_MOST_LISTED,
        classes=_CLASSES,
        troubles={words: study.quality(state) for state, words in _TROUBLES.items()},
        trend=charts.trend(study, episodes | {"unreadable": study.unreadable}),
        hrv=summary.variability(study),
        poincare=charts.poincare(study),
        templates=strips.templates(study),
        rate_strips=rate_strips,
        episode_strips={n: strips.episode_strips(study, spans) for n, spans in episodes.items()},
        paper=strips,
        sizes=charts,
    )
