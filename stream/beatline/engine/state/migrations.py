"""From the state that an earlier release stored to the present one.

To change a record of the core after a release, add a function at the end of `_MIGRATIONS`. A new
field needs nothing in it, and begins as in a new detector. Use `_move` for a field that has another
name or place, and `_drop` for one that has gone.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from beatline.core.rhythm.episodes.af import SETTLING
from beatline.engine.models import FORMER_FEATURES

Fields: TypeAlias = dict[str, Any]  # the numbers of each field, by its path

_BEATS, _RHYTHM = "beat_stage.core.", "rhythm_stage.core."

# `record.field` goes before `field` alone.
_NAMES_IN_FORMAT_1 = {old: new for old, new in FORMER_FEATURES.items() if "." not in old} | {
    "finder": "beat_stage", "watcher": "rhythm_stage", "monitor": "core", "monitors": "has_rhythm",
    "crests": "envelope_peaks", "background": "noise_level", "core.level": "signal_level",
    "announcer": "envelope_trigger",
    "stretch": "segment", "held_stretch": "held_segment",
    "familiarity": "shape_score", "shadow_height": "mask_height", "shadow_time": "mask_time",
    "probe": "fiducial", "echo": "last_wave", "spacing": "rr_model", "qrs": "decision",
    "traits": "template_stats", "normal": "normal_beat", "illegible": "unreadable",
    "weighed": "af_due", "details": "model_features", "atria": "p_wave", "kinds": "by_template",
    "witness": "last_beat", "silence": "pause", "facts.silence": "confirmed_gap",
    "monitor.silence": "asystole_timer", "loudness": "activity", "unrest": "unevenness",
    "level": "total", "notices": "changes", "rhythm": "transitions", "vt_hint": "vt_suspected",
    "quiet": "flat", "was_loud": "last_active", "listening": "monitored_since",
    "tainted": "withheld_beats",
}  # fmt: skip


def upgrade(fields: Fields, format: int) -> None:
    for migration in _MIGRATIONS[format - 1 :]:
        migration(fields)


def _move(fields: Fields, within: str, places: Mapping[str, str]) -> None:
    """Each of `places` is a field or a record, with its new path. They are moved in their order."""
    for old, new in places.items():
        for path in _paths(fields, within + old):
            fields[within + new + path.removeprefix(within + old)] = fields.pop(path)


def _drop(fields: Fields, within: str, *names: str) -> None:
    for name in names:
        for path in _paths(fields, within + name):
            del fields[path]


def _paths(fields: Fields, record: str) -> list[str]:
    return [path for path in fields if f"{path}.".startswith(f"{record}.")]


def _from_format_1(fields: Fields) -> None:
    for path in list(fields):
        steps = path.split(".")
        renamed = (
            _NAMES_IN_FORMAT_1.get(f"{outer}.{name}") or _NAMES_IN_FORMAT_1.get(name, name)
            for outer, name in zip(["", *steps], steps, strict=False)
        )
        fields[".".join(renamed)] = fields.pop(path)
    _move(
        fields,
        "rhythm_stage.",
        {"core.intervals": "hrv.intervals", "core.interval_count": "hrv.count"},
    )
    _drop(fields, _BEATS, "fiducial.window")
    if beats := fields.get(f"{_BEATS}last_beat.count"):
        _drop(fields, _BEATS, "envelope_trigger")
        # It did not say whether there was a patient, but its clear beats and its VFs do.
        on, since = (fields[f"{_RHYTHM}transitions.vf.{name}"][0] for name in ("on", "since"))
        fields[f"{_RHYTHM}presence.shown"] = [bool(beats[0] > 1 or on or since)]


def _from_format_2(fields: Fields) -> None:
    _drop(fields, "beat_stage.", "for_models")
    _move(
        fields,
        f"{_BEATS}reports.",
        {"rr": "beat.rr", "mean_rr": "beat.mean_rr", "width": "beat.qrs_width"},
    )
    if f"{_BEATS}held" in fields:  # the method qrs
        own = {name: f"threshold_detector.{name}" for name in ("held", "held_segment", "segment")}
        _move(
            fields,
            _BEATS,
            own | {"envelope_trigger": "threshold_detector", "known": "decision.known"},
        )
        _drop(fields, _BEATS, "reports.label")
    if f"{_BEATS}noise_level.sums" in fields:  # a paper's method has its own record
        _part_lead_from_heart(fields)
    _drop(fields, _BEATS, "reports.label", "reports.unreadable", "reports.af_due")
    _move(fields, _RHYTHM, {"episodes.changes.starts": "episodes.changes.state"})
    _give_episodes_their_machines(fields)


def _part_lead_from_heart(fields: Fields) -> None:
    _drop(
        fields,
        _BEATS,
        "windows.features.beats",
        "candidate_network",
        "reports.unreadable",
        "reports.af_due",
        "last_beat.faint",
        "last_beat.dominant",
    )
    if cycle := fields.get(f"{_BEATS}windows.facts.cycle"):
        fields[f"{_BEATS}decision.cycle"] = cycle
    hops = "lost", "constant", "baseline", "last_baseline", "tops"
    of_lead = (
        "filters", "noise_level", "signal_level", "gaps", "trigger", "envelope_peaks", "candidates",
        "fiducial", "alignment", "last_wave", "waves", "templates", "template_stats", "normal_beat",
    )  # fmt: skip
    of_heart = "decision", "rr_model", "threshold_detector", "timing", "reports"
    places = {
        "features": "features.beat",
        "decision.known": "signal_level.has_beat",
        "reports.label": "heart.is_pvc",
        "gaps.hidden": "heart.hidden_beats.odds",
        **{f"gaps.{name}": f"heart.hidden_beats.{name}" for name in ("chances", "beats", "cut")},
        "last_beat.time": "decision.clear_time",
        "last_beat.recent": "windows.features.beats",
        "last_beat": "lead.normal_size",
        **{f"surroundings.{name}": f"lead.background.{name}" for name in ("baseline", "count")},
        **{f"surroundings.usual_{name}": f"lead.background.{name}" for name in ("hiss", "ripple")},
        **{f"model_features.{name}": f"heart.{name}" for name in ("sinus", "regularity")},
        "model_features": "lead",
        **{f"windows.{name}": f"lead.hops.{name}" for name in hops},
        "windows.hops": "lead.hops.count",
        "windows.scratch": "lead.scratch",
        **{name: f"lead.{name}" for name in of_lead},
        **{name: f"heart.{name}" for name in of_heart},
        **{name: f"features.{name}" for name in ("surroundings", "irregularity", "windows")},
    }
    _move(fields, _BEATS, places)


def _give_episodes_their_machines(fields: Fields) -> None:
    for name in ("on", "total", "first", "since"):
        vf, vt, af = (
            fields.pop(f"{_RHYTHM}transitions.{of}.{name}")[0] for of in ("vf", "vt", "af")
        )
        fields[f"{_RHYTHM}episodes.evidence.{name}"] = [vf, 0, vt, 0, 0, 0, 0, af]
    _drop(fields, _RHYTHM, "transitions.burst", "transitions.af_scores", "transitions.af_plain")
    machines = {
        "vf_activity": "vf.activity",
        "vt_suspected": "vt.suspected", "vt_cycle": "vt.cycle",
        "af_suspected": "af.is_suspected",
        "pattern_kept": "patterns.kept", "pattern_missed": "patterns.missed",
    }  # fmt: skip
    shared = (
        "limits",
        "episodes",
        "quality",
        "presence",
        "runs",
        "asystole_timer",
        "withheld_beats",
        "mean_rr",
    )
    places = {
        **{f"transitions.{old}": new for old, new in machines.items()},
        **{f"limits.{name}_rr": f"limits.{name}" for name in ("brady", "tachy", "vt", "svt")},
        **{name: f"rhythm.{name}" for name in shared},
    }
    _move(fields, _RHYTHM, places)
    fields[f"{_RHYTHM}af.stale"] = [SETTLING]  # it knew nothing of the bared P waves
    _move(fields, "rhythm_stage.", {"hrv": "core.hrv_window"})


_MIGRATIONS: tuple[Callable[[Fields], None], ...] = _from_format_1, _from_format_2
FORMAT = len(_MIGRATIONS) + 1
