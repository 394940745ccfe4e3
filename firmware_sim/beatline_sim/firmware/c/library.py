"""`beatline.c`: the device's kernels, its models, and the functions of the header."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from beatline.core.rhythm import hrv_measures
from beatline_sim.firmware import device, state
from beatline_sim.firmware.variant import Variant

from . import inlining, text, values
from .program import Program
from .structs import initialiser, members
from .values import Type, Value

_PACKAGES = "beatline.core.", state.__name__
_PUBLIC = {
    state.EVENT_RECORD: "beatline_event",
    hrv_measures.RESULT: "beatline_hrv",
    state.SETTINGS_RECORD: "beatline_settings",
}


def write_source(variant: Variant, models: NDArray[np.void], render: Callable[..., str]) -> str:
    """`render` fills in a template."""
    program, detector = Program(_PACKAGES, _PUBLIC), variant.detector()
    detector = _within(detector, detector["bytes"].itemsize)
    struct = program.structs.name(detector, "detector")
    arguments = {
        "detector": Value(f"({struct} *)detector", detector, is_pointer=True),
        "settings": Value("settings", state.SETTINGS_RECORD, is_pointer=True),
        "event": Value("event", state.EVENT_RECORD, is_pointer=True),
        "resamples": values.fixed(variant.resamples),
        "whole": values.fixed(variant.is_whole),
    }
    data = []
    for name, content, is_used in (
        ("resampler_design", variant.design(), variant.resamples),
        ("models", models, variant.is_whole),
    ):
        arguments[name] = Value(name, content.dtype) if is_used else values.ABSENT
        if is_used:
            head = f"static const {program.structs.name(content.dtype, name)} {name} = "
            data.append(initialiser(head, content[0]))

    def call(kernel: str, *names: str) -> str:
        given = [arguments.get(name, Value(name)) for name in names]
        name = program.signature(getattr(device, kernel), given).name
        return values.call(name, *(each for each in given if not each.is_fixed)).code

    exports = render("c/exports.c", call=call, device=struct)
    code = program.text(text.paragraphs([*data, [exports]]))
    return render("c/preamble.c") + "\n" + (code if variant.is_whole else inlining.mark(code))


def _within(kind: Type, size: int) -> Type:
    """Without what lies beyond the caller's memory, so that a use of that cannot compile."""
    if kind.itemsize <= size:
        return kind
    own, kept = members(kind), {}
    for name, (inner, offset, *_) in (kind.fields or {}).items():
        if name in own and offset < size:
            kept[name] = _within(inner, size - offset), offset
        elif offset + inner.itemsize <= size:
            kept[name] = inner, offset
    formats, offsets = zip(*kept.values(), strict=True)
    return np.dtype({"names": list(kept), "formats": formats, "offsets": offsets}, align=True)
