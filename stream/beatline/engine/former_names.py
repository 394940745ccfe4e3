"""The names that earlier releases stored, and what each is called now."""

from beatline.core.beats import features

# In a model's card. None of these may be used again.
FEATURES = {
    "surprise": "mismatch",
    "p_surprise": "p_mismatch",
    "t_surprise": "t_mismatch",
    "restlessness": "recent_change",
    "kind_surprise": "template_mismatch",
    "kind_t_surprise": "template_t_mismatch",
    **{
        f"kind_{name}": f"template_{name}"
        for name in (
            "distance", "count", "pause", "p_match", "persistence", "width_gap", "prominence",
            "t_size_gap", "p_size_gap", "size_gap", "tail_gap", "discordance", "compensation",
            "early",
        )
    },
    "waveform.wave.unrest": "waveform.wave.unevenness",
    "waveform.slope.unrest": "waveform.slope.unevenness",
    "waveform.bend.unrest": "waveform.bend.unevenness",
    "beats.kind_count": "beats.template_count",
    "beats.silence": "beats.pause",
}  # fmt: skip

# In a saved state of format 1. `record.field` goes before `field` alone.
STATE_FIELDS = {old: new for old, new in FEATURES.items() if "." not in old} | {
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

# By record, the fields that format 1 did not have. They begin as in a new detector.
ADDED_FIELDS = {
    "core": (
        "trigger", "surroundings", "alignment", "candidate_network", "gaps", "presence", "mean_rr",
        "template_size",
    ),
    "scaler": ("total", "proven", "last_input", "resolution"),
    "last_beat": ("baseline", "has_baseline"),
    "facts": ("pinned", "lost_since_beat", "has_trace", "swing", "cycle", "steadiness"),
    "waveform": ("cycle",),
    "quality": ("relapsed",),
    "runs": ("doubtful", "doubled", "strange_run"),
    "candidates": ("scored",),
    **dict.fromkeys(("queue", "beat"), ("aligned_likeness", "slide", "points")),
    "decision": ("passed", "passed_before"),
    "transitions": ("af_scores", "af_suspected", "af_plain", "burst", "vt_cycle", "vf_activity"),
    "rr_model": ("discount",),
    "asystole_timer": ("was_active", "has_trace", "swing"),
    "waves": ("duration",),
    "features": (
        "intervals", "atrial", "early_before", "pair", "trend", *features.OF_SURROUNDINGS,
    ),
}  # fmt: skip
