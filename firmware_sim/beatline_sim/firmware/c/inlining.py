"""Where GCC's own choice of what to inline wastes flash or time."""

import re

from ..targets import RULES, WHOLE

# As measured at -Os on a Cortex-M4: each saves flash, or instructions on every sample.
_CALLED = (
    "copy_candidate", "templates_dominant", "timing_learn", "timing_measure", "width_steepest",
)  # fmt: skip
_INLINED = "envelope_peaks_highest_rise", "filters_end_of_sum", "filters_filter", "trigger_slope"
MARKS = {
    WHOLE: {
        "CALLED": (
            *_CALLED, "arithmetic_clamp", "cusum_force", "runs_count", "runs_follow_atrial",
            "runs_follow_ventricular",
        ),
        "INLINED": (*_INLINED, "arithmetic_ramp", "vt_has_stopped"),
    },
    RULES: {
        "CALLED": (
            *_CALLED, "arithmetic_memory_bits", "arithmetic_ramp", "candidates_drop",
            "candidates_oldest_undescribed", "clocks_aged", "decision_interval",
            "filters_note_gap_edge", "filters_turn", "normal_beat_learn", "pvc_rules_is_pvc",
            "shapes_likeness",
        ),
        "INLINED": (*_INLINED, "filters_low_pass", "filters_slope", "shapes_dot"),
    },
}  # fmt: skip


def mark(code: str, profile: str) -> str:
    """Put a macro of the preamble in place of those functions' `static`."""
    for macro, names in MARKS[profile].items():
        head = rf"^static (?:inline )?(?=[\w ]+ \*?(?:{'|'.join(names)})\()"
        code = re.sub(head, f"{macro} ", code, flags=re.MULTILINE)
    return code
