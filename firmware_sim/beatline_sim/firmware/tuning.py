"""Where a library spends flash to gain speed. All else is compiled for the least size.

Functions go by their names in `beatline.c`. The choices were measured on a Cortex-M4.
"""

import re

from .targets import RULES, WHOLE

# Clang's attributes. A function that is inlined is compiled as its caller is.
_SMALLEST = "minsize"
_FAST = "noinline"  # for speed alone, with its loops unrolled
_HOT = "noinline, cold"  # for size, but not at any price: Clang has no other word for -Os
_APART = "noinline, minsize"  # those that take less flash when called
_INLINED = "always_inline"

_OFTEN_CALLED = (
    "arithmetic_memory_bits", "arithmetic_square_root", "clocks_aged", "signal_level_threshold",
    "templates_dominant",
)  # fmt: skip
_FOR_EACH_SAMPLE = "filters_end_of_sum", "trigger_passes"
TUNINGS = {
    WHOLE: {
        _FAST: ("shapes_dot", "shapes_normalise"),
        _HOT: (
            "shapes_blend", "shapes_centre", "waves_measure", "rr_model_interval_points",
            "svm_score", "series_describe", "series_rescale",
        ),
        _APART: (
            *_OFTEN_CALLED, "arithmetic_log2", "cusum_force", "filters_note_gap_edge",
            "last_beat_follow_int32_int32", "open_episodes_is_open",
        ),
        _INLINED: (*_FOR_EACH_SAMPLE, "arithmetic_approach"),
    },
    RULES: {
        _APART: (
            *_OFTEN_CALLED, "arithmetic_approach", "arithmetic_clamp", "fiducial_over_flanks",
            "pvc_rules_is_pvc", "filters_turn", "timing_measure",
        ),
        _INLINED: (
            *_FOR_EACH_SAMPLE, "candidates_oldest_undescribed", "clear", "filters_shift_down",
            "width_edge", "arithmetic_shrink", "schedule_must_wait",
        ),
    },
}  # fmt: skip

# The source's own hints on inlining are for GCC.
_HEAD = re.compile(
    r"^(?:(?P<static>static inline|static|CALLED|INLINED) |(?!typedef))"
    r"(?P<rest>(?:\w+ )+\*?(?P<name>\w+)\()",
    re.MULTILINE,
)
_DOT_LOOP = re.compile(r"^static[\w ]+ shapes_dot\(.*?\n(?= +for )", re.MULTILINE | re.DOTALL)
_DOT_UNROLLING = 8  # products a turn; Clang chooses 4, and VF is mostly long dot products


def tuned(source: str, profile: str) -> str:
    """Give each function after the preamble its attributes."""

    def marked(head: re.Match[str]) -> str:
        chosen = (
            goal
            for goal, names in TUNINGS[profile].items()
            if any(f"{head['name']}_".startswith(f"{name}_") for name in names)
        )
        static = "static " if head["static"] else ""
        return f"__attribute__(({next(chosen, _SMALLEST)})) {static}{head['rest']}"

    if profile == WHOLE:
        source = _DOT_LOOP.sub(rf"\g<0>#pragma unroll {_DOT_UNROLLING}\n", source)
    preamble, first_struct, code = source.partition("\nstruct ")
    return preamble + first_struct + _HEAD.sub(marked, code)
