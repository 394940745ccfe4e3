"""The C functions, as Numba compiles them. `python -m` runs this for `build`: see `main`."""

import io
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from numba import cfunc, from_dtype, int32, void
from numpy.typing import NDArray

from beatline.core.base.kernel import Record

from . import device, state
from .lowering import use_lean_lowering
from .variant import Variant


def _functions(variant: Variant, models: NDArray[np.void]) -> dict[Callable[..., Any], Any]:
    """Each with its signature. A record is passed as a pointer."""
    whole, resamples, design = variant.is_whole, variant.resamples, variant.design()

    def beatline_init_sized(detector: Record, size: int, chosen: Record) -> int:
        return device.start(detector, size, chosen, whole)

    def beatline_push(detector: Record, sample: int) -> int:
        return device.push(detector, sample, models[0], design[0], resamples, whole)

    def beatline_read(detector: Record, event: Record) -> int:
        return device.read(detector, event, models[0], design[0], resamples, whole)

    def beatline_finish(detector: Record) -> None:
        device.finish(detector)

    def beatline_asystole_from_start(detector: Record) -> None:
        device.allow_asystole_from_start(detector, whole)

    own = from_dtype(variant.detector())
    return {
        beatline_init_sized: int32(own, int32, from_dtype(state.SETTINGS_RECORD)),
        beatline_push: int32(own, int32),
        beatline_read: int32(own, from_dtype(state.EVENT_RECORD)),
        beatline_finish: void(own),
        beatline_asystole_from_start: void(own),
    }


def main() -> None:
    """The profile and the rate are the arguments. The models come in, and LLVM IR goes out."""
    use_lean_lowering()
    models = np.load(io.BytesIO(sys.stdin.buffer.read()))
    library = llvm.parse_assembly("")
    for function, signature in _functions(Variant(sys.argv[1], float(sys.argv[2])), models).items():
        entry = cfunc(signature, error_model="numpy")(function)
        module = llvm.parse_assembly(entry.inspect_llvm())
        module.get_function(entry.native_name).name = function.__name__
        library.link_in(module)
    sys.stdout.write(str(library))


if __name__ == "__main__":
    main()
