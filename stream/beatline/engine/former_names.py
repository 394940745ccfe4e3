"""The names that earlier releases stored, and what each is called now. None may be used again."""

# In a model's card.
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
