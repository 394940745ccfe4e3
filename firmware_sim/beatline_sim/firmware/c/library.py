"""`beatline.c`: the core's stages, the models, and the functions of the header."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.core import pipeline
from beatline.core.rhythm.hrv_measures import HrvResult
from beatline.core.stages import Step, Wiring, select
from beatline_sim.firmware import device, schedule, settings, state
from beatline_sim.firmware.variant import Variant

from . import inlining, text, values
from .program import Program
from .stage_list import TURN, StageList
from .structs import initialiser
from .values import Value

_PUBLIC = {
    state.EVENT: "beatline_event",
    HrvResult.dtype: "beatline_hrv",
    state.IntervalsResult.dtype: "beatline_intervals",
    state.SETTINGS_RECORD: "beatline_settings",
}
_WIRING = Wiring(
    {"device": state.Device},
    {
        "inputs": "device.input",
        "first": 0,
        "index": TURN,
        "weights": "models.qrs",
        "beat_model": "models.svm",
        "af_model": "models.af",
        "vf_model": "models.vf",
        "hrv_model": "models.hrv",
    },
)


def write_source(
    variant: Variant, models: NDArray[np.void], render: Callable[..., str]
) -> tuple[str, int]:
    """Give it with the bytes of a detector. `render` fills in a template."""
    program, layout = Program(_PUBLIC), variant.layout()
    struct = program.structs.name(layout)
    roots = {
        "device": Value("device", layout, is_pointer=True),
        "settings": Value("settings", state.SETTINGS_RECORD, is_pointer=True),
        "event": Value("event", state.EVENT, is_pointer=True),
        "microvolts": Value("microvolts"),
        "resamples": values.fixed(variant.resamples),
        "has_rhythm": values.fixed(variant.is_whole),
    }
    data = []
    for name, content, is_used in (
        ("design", variant.design(), variant.resamples),
        ("pulses", variant.pulse_design(), variant.is_whole),
        ("models", models, variant.is_whole),
    ):
        label = f"the_{name}"
        roots[name] = Value(label, content.dtype) if is_used else values.ABSENT
        if is_used:
            program.structs.keep_whole(content.dtype)
            head = f"static const {program.structs.name(content.dtype, name)} {label} = "
            data.append(initialiser(head, content[0]))

    def place(path: str) -> Value:
        root, *names = path.split(".")
        return reduce(program.structs.field, names, roots[root])

    def call(kernel: Any, *paths: str) -> str:
        return program.call(kernel, list(map(place, paths))).code

    lists: dict[str, tuple[Step, ...]] = {"run_stages": schedule.STAGES}
    if variant.is_whole:
        lists["end_episodes"] = (pipeline.ENDING,)
    functions = [
        StageList(program, _WIRING, place).function(
            f"{name}({struct} *device)", select(steps, variant.stages, schedule.REPLACEMENTS)
        )
        for name, steps in lists.items()
    ]
    kernels = {"device": device, "schedule": schedule, "settings_kernels": settings}
    exports = render("c/exports.c", call=call, place=place, struct=struct, **kernels)
    code = program.text(text.paragraphs([*data, *functions, [exports]]))
    source = render("c/preamble.c") + "\n" + inlining.mark(code, variant.profile)
    return source, program.structs.as_written(layout).itemsize
