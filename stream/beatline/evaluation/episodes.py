"""Episodes against a reference: as WFDB's epicmp counts, second by second, and by their delay."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from beatline.analysis.spans import Spans, called_spans
from beatline.engine.columns import Episodes
from beatline.sources.files.annotations import Annotations

from .spans import ASYSTOLE, reference_spans

LONG_EPISODE = 10.0  # seconds; a VF or a VT that lasts longer must raise an alarm
MISSED = float("inf")  # the delay of an alarm that never came
# The episodes that count as the alarm for each.
ALARMS = {"vf": ("vf",), "vt": ("vt", "vf"), "asystole": ("asystole",)}


@dataclass(frozen=True)
class EpisodeScore:
    """Counts and seconds by (episode, measure), and the delay of each alarm. They add up."""

    totals: dict[tuple[str, str], float] = field(default_factory=dict)
    delays: dict[str, list[float]] = field(default_factory=dict)

    def __add__(self, other: "EpisodeScore") -> "EpisodeScore":
        totals = Counter(self.totals)
        totals.update(other.totals)
        delays = {name: self.delays.get(name, []) + other.delays.get(name, []) for name in ALARMS}
        return EpisodeScore(dict(totals), delays)

    def total(self, name: str, measure: str) -> float:
        return self.totals.get((name, measure), 0)

    def percent(self, name: str, part: str, whole: str) -> float | None:
        total = self.total(name, whole)
        return 100 * self.total(name, part) / total if total else None


def score_episodes(
    reference: Annotations, episodes: Episodes, seconds: float, start: float
) -> EpisodeScore:
    """`start` is where epicmp's counts begin. The others take in the whole record."""
    truths = {n: reference_spans(reference, n, seconds) for n in (*ALARMS, "noise")}
    measures = {
        "vf": epicmp(truths["vf"], called_spans(episodes, "vf"), start, seconds),
        "af": compare_af(reference, episodes, start, seconds),
    }
    left_out = truths["vt"] | truths["noise"]
    for by in ("time", "reported"):
        calls = called_spans(episodes, "vf", by=by)
        measures[f"vf_{by}"] = _every_second(truths["vf"], calls, left_out, seconds)
    for name in ("vf", "asystole"):
        calls = called_spans(episodes, name)
        false = ~truths[name].touch(calls.starts, calls.ends)
        measures[f"{name}_alarms"] = {"raised": len(calls), "false": int(false.sum())}
    if reference.samples:
        raised = episodes.time[episodes.name == "vt"].reshape(-1, 2)
        false = ~(truths["vt"] | truths["vf"] | _ventricular_runs(reference)).touch(*raised.T)
        measures["vt_alarms"] = {"raised": len(raised), "false": int(false.sum())}
    totals = {(name, key): value for name, row in measures.items() for key, value in row.items()}
    return EpisodeScore(totals, {name: _delays(truths[name], episodes, name) for name in ALARMS})


def _ventricular_runs(reference: Annotations) -> Spans:
    """Three ventricular beats in a row, at any rate: few references have a note for every VT."""
    times, wide = np.array(reference.samples) / reference.fs, np.isin(reference.labels, ["V", "F"])
    runs = wide[2:] & wide[1:-1] & wide[:-2]
    return Spans.of(zip(times[:-2][runs], times[2:][runs], strict=True))


def epicmp(truths: Spans, calls: Spans, start: float, end: float) -> dict[str, float]:
    """Any overlap makes an episode found, or a call true."""
    truths, calls = truths.within(start, end), calls.within(start, end)
    both = float(truths.overlap(calls.starts, calls.ends).sum())
    others = max(end - start, 0) - truths.duration
    return {
        "episodes": len(truths),
        "found": int(calls.touch(truths.starts, truths.ends).sum()),
        "calls": len(calls),
        "true": int(truths.touch(calls.starts, calls.ends).sum()),
        "seconds": truths.duration,
        "called_seconds": calls.duration,
        "true_seconds": both,
        "other_seconds": others,
        "clear_seconds": others - (calls.duration - both),
    }


def compare_af(
    reference: Annotations, episodes: Episodes, start: float, end: float
) -> dict[str, float]:
    """With the time called outside atrial flutter, which is what epicmp -x counts."""
    calls = called_spans(episodes, "af")
    counts = epicmp(reference_spans(reference, "af", end), calls, start, end)
    flutter = epicmp(reference_spans(reference, "flutter", end), calls, start, end)
    return counts | {"called_outside_flutter": counts["called_seconds"] - flutter["true_seconds"]}


def _every_second(truths: Spans, calls: Spans, left_out: Spans, end: float) -> dict[str, float]:
    """Each second is what its middle is."""
    middles = np.arange(0.5, end)
    true, called, unscored = (spans.touch(middles, middles) for spans in (truths, calls, left_out))
    other = ~true & ~unscored
    return {
        "seconds": int(true.sum()),
        "true_seconds": int((true & called).sum()),
        "other_seconds": int(other.sum()),
        "clear_seconds": int((other & ~called).sum()),
    }


def _delays(truths: Spans, episodes: Episodes, name: str) -> list[float]:
    """From each onset to the report of the first alarm that overlaps the episode."""
    alarms = [
        (start, end, reported)
        for alarm in ALARMS[name]
        for (start, end), reported in zip(
            episodes.time[episodes.name == alarm].reshape(-1, 2).tolist(),
            episodes.reported[episodes.name == alarm][::2].tolist(),
            strict=True,
        )
    ]
    return [
        max(
            min((at for start, end, at in alarms if start < last and end > onset), default=MISSED)
            - onset,
            0,
        )
        for onset, last in truths
        if last - onset >= (ASYSTOLE if name == "asystole" else LONG_EPISODE)
    ]
