"""The report's words: what things are called, and the findings that stand at its top."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beatline.analysis.summary import Summary
from beatline.core.schema import CLASSES, EPISODES, episodes_of

from .drawing import Clock, duration

TITLES = {name: kind.title for name, kind in EPISODES.items()}
VERDICTS = {
    "sinus": "sinus rhythm",
    "af": "atrial fibrillation (AF)",
    "other": "other than plain sinus rhythm or AF",
    "unreadable": "unreadable",
}
TROUBLES = {
    "Noisy": ("noisy", "unreadable"),
    "Lead off": ("lead_off",),
    "No signal": ("no_signal",),
}
_FEWEST_PACED = 1  # percent; noise gives a few pulses too
_GRAVE, _RHYTHMS, _PATTERNS = map(episodes_of, ("grave", "rhythm", "pattern"))


class Finding(NamedTuple):
    text: str
    is_grave: bool = False


def findings(summary: Summary, clock: Clock) -> Iterator[Finding]:
    """The gravest first. It says what was found, and so calls nothing absent that was not seen."""
    yield from (
        Finding(_episodes(summary, n, clock), True) for n in _GRAVE if n in summary.episodes
    )
    whole, beats = summary.whole, len(summary.result.beats)
    if rates := whole.rates:
        yield Finding(
            f"{_counted(beats, 'beat')}, at a mean of {rates.mean:.0f} a minute. The slowest was "
            f"{rates.lowest:.0f} at {clock(rates.lowest_at)}, and the fastest {rates.highest:.0f} "
            f"at {clock(rates.highest_at)}."
        )
    else:
        yield Finding("Too few beats are readable to say anything of the rhythm.")
    yield from (Finding(_episodes(summary, n, clock)) for n in _RHYTHMS if n in summary.episodes)
    if pause := summary.longest_pause:
        longest = f"{duration(pause[1] - pause[0])}, at {clock(pause[0])}"
        count = len(summary.pauses)
        yield Finding(
            f"{_counted(count, 'pause')}. The longest pause was {longest}."
            if count
            else f"The longest interval was {longest}."
        )
    if not rates:
        return
    if (paced := summary.paced_percent or 0) >= _FEWEST_PACED:
        yield Finding(f"{paced:.0f}% of the beats followed a pacing pulse.")
    patterns = [
        _counted(len(summary.episodes[n]), EPISODES[n].noun)
        for n in _PATTERNS
        if n in summary.episodes
    ]
    for label, more in (("V", patterns), ("S", [])):
        if count := whole.counts[label]:
            share = f"{100 * count / beats:.1f}%" if count >= beats / 1000 else "under 0.1%"
            found = _counted(count, f"{CLASSES[label].lower()} beat")
            yield Finding(f"{found} ({share})" + "".join(f"; {m}" for m in more) + ".")
    absent = [TITLES[n].lower() for n in (*_GRAVE, "af", "svt") if n not in summary.episodes]
    if absent:
        yield Finding(f"Not found in the readable time: {', '.join(absent)}.")


def _episodes(summary: Summary, name: str, clock: Clock) -> str:
    spans = summary.episodes[name]
    longest = int(np.argmax(spans.ends - spans.starts))
    start, end = spans.starts[longest], spans.ends[longest]
    text = f"{TITLES[name]}: {_counted(len(spans), EPISODES[name].noun)}"
    if name == "af" and summary.monitored > 0:
        text += f", for {100 * spans.duration / summary.monitored:.1f}% of the time"
    text += f". {'The longest' if len(spans) > 1 else 'It'} lasted {duration(end - start)}"
    spans_of = summary.result.spans
    is_cut = spans_of.interrupted[spans_of.name == name][longest]
    return f"{text}, from {clock(start)}" + (" until the signal ended." if is_cut else ".")


def _counted(count: int, thing: str) -> str:
    first, space, rest = thing.partition(" of ")
    return f"{count:,} {first}{'s' * (count != 1)}{space}{rest}"
