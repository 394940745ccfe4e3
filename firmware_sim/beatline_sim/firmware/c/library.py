"""`beatline.c`: the device's kernels, its models, and the functions of the header."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from beatline_sim.firmware import device, state

from . import text, values
from .program import Program
from .structs import initialiser, members
from .values import Type, Value

_PACKAGES = "beatline.core.", state.__name__
_PUBLIC = {state.EVENT: "beatline_event", state.SETTINGS_RECORD: "beatline_settings"}


def write_source(
    detector: Type, models: NDArray[np.void], whole: bool, render: Callable[..., str]
) -> str:
    """`render` fills in a template."""
    program, detector = Program(_PACKAGES, _PUBLIC), _within(detector, detector["bytes"].itemsize)
    struct = program.structs.name(detector, "detector")
    arguments = {
        "detector": Value(f"({struct} *)detector", detector, is_pointer=True),
        "settings": Value("settings", state.SETTINGS_RECORD, is_pointer=True),
        "event": Value("event", state.EVENT, is_pointer=True),
        "models": Value("models", models.dtype) if whole else values.ABSENT,
        "whole": values.fixed(whole),
    }

    def call(kernel: str, *names: str) -> str:
        given = [arguments.get(name, Value(name)) for name in names]
        name = program.signature(getattr(device, kernel), given).name
        return values.call(name, *(each for each in given if not each.is_fixed)).code

    data = []
    if whole:
        head = f"static const {program.structs.name(models.dtype, 'models')} models = "
        data = initialiser(head, models[0])
    exports = render("c/exports.c", call=call, device=struct)
    return render("c/preamble.c") + "\n" + program.text(text.paragraphs([data, [exports]]))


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
