"""Where GCC's own choice of what to inline wastes flash, which the rules profile is short of."""

import re

from ..targets import RULES, WHOLE

# As measured at -Os on a Cortex-M4: each saves 8 to 96 bytes.
_CALLED = (
    "arithmetic_clamp", "candidates_oldest_undescribed", "copy_candidate", "pvc_rules_is_pvc",
    "timing_learn", "timing_measure", "width_steepest",
)  # fmt: skip
_INLINED = "envelope_peaks_highest_rise", "filters_filter", "trigger_slope"
MARKS = {
    WHOLE: {
        "CALLED": (
            *_CALLED, "asystole_timer_is_loose", "runs_count", "runs_follow_atrial",
            "runs_follow_ventricular",
        ),
        "INLINED": (*_INLINED, "arithmetic_ramp", "vt_has_stopped"),
    },
    RULES: {
        "CALLED": (
            *_CALLED, "arithmetic_memory_bits", "candidates_drop", "clocks_aged",
            "decision_interval", "filters_note_gap_edge", "filters_turn", "normal_beat_learn",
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
