"""Where GCC's own choice of what to inline wastes flash, which the rules profile is short of."""

import re

# As measured at -Os on a Cortex-M4: each saves 12 to 92 bytes.
_MARKS = {
    "CALLED": (
        "arithmetic_memory_bits", "candidates_oldest_undescribed", "clocks_aged", "copy_candidate",
        "pvc_rules_is_pvc", "shapes_likeness", "timing_learn", "timing_measure",
        "trigger_set_threshold", "width_steepest",
    ),
    "INLINED": ("envelope_peaks_highest_rise", "filters_filter", "trigger_slope"),
}  # fmt: skip


def mark(code: str) -> str:
    """Put a macro of the preamble in place of those functions' `static`."""
    for macro, names in _MARKS.items():
        head = rf"^static (?:inline )?(?=[\w ]+ \*?(?:{'|'.join(names)})\()"
        code = re.sub(head, f"{macro} ", code, flags=re.MULTILINE)
    return code
