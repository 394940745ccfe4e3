"""Where a library spends flash to gain speed. All else is compiled for the least size.

Functions go by their names in `beatline.c`. A name that is not there has no effect on a build.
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
    "arithmetic_memory_bits", "arithmetic_ramp", "candidates_copy", "clocks_aged",
    "filters_shift_down", "pvc_rules_sign", "signal_level_threshold",
)  # fmt: skip
TUNINGS = {
    WHOLE: {
        _FAST: ("shapes_dot", "shapes_normalise"),
        _HOT: (
            "schedule_take_sample", "shapes_blend", "shapes_centre", "waves_measure",
            "rr_model_interval_points", "svm_score", "series_describe", "series_rescale",
        ),
        _APART: _OFTEN_CALLED,
        _INLINED: ("arithmetic_approach", "filters_end_of_sum"),
    },
    RULES: {
        _HOT: ("schedule_take_sample", "shapes_dot"),
        _APART: (
            *_OFTEN_CALLED, "arithmetic_approach", "decision_stages_run",
            "beat_pipeline_measure_beat", "beat_pipeline_label_beat", "pvc_rules_is_pvc",
            "timing_measure", "fiducial_over_flanks", "width_steepest",
        ),
        _INLINED: ("filters_end_of_sum",),
    },
}  # fmt: skip

# The source's own hints on inlining are for GCC.
_HEAD = re.compile(
    r"^(?:(?P<static>static inline|static|CALLED|INLINED) |(?!typedef))"
    r"(?P<rest>(?:\w+ )+\*?(?P<name>\w+)\()",
    re.MULTILINE,
)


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

    preamble, first_struct, code = source.partition("\nstruct ")
    return preamble + first_struct + _HEAD.sub(marked, code)
