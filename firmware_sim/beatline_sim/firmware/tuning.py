"""Where each profile spends flash to gain speed. All else is compiled for the least size."""

from collections.abc import Callable
from dataclasses import dataclass

from beatline.core import beat_pipeline, decision_stages
from beatline.core.base import arithmetic, clocks, filters, shapes, svm
from beatline.core.beats import pvc_rules, timing, waves
from beatline.core.qrs import candidates, fiducial, rr_model, signal_level, width
from beatline.core.rhythm import hrv_measures, hrv_window, series

from . import schedule
from .targets import RULES, WHOLE

_Kernels = tuple[Callable[..., object], ...]

# Without no-builtins, LLVM would turn loops into calls of memmove.
_ALWAYS = 'nounwind "no-builtins"'
_SMALLEST = "minsize optsize"


@dataclass(frozen=True)
class Tuning:
    """No kernel that is named here is inlined, or it would be compiled as its caller is."""

    unrolled: _Kernels  # compiled for speed alone
    hot: _Kernels  # for size, but not at any price
    apart: _Kernels  # those that take less flash when called, as measured on a Cortex-M4

    def attributes(self, symbol: str) -> str:
        """LLVM's, for a function."""
        for kernels, goal in (self.unrolled, ""), (self.hot, "optsize"), (self.apart, _SMALLEST):
            if symbol.startswith(tuple(map(_prefix, kernels))):
                return f"{_ALWAYS} {goal}{' noinline' * symbol.endswith('.value')}"
        return f"{_ALWAYS} {_SMALLEST}"


def _prefix(kernel: Callable[..., object]) -> str:
    """Numba names its symbols as C++ does."""
    parts = [*kernel.__module__.split("."), kernel.__name__]
    return "_ZN" + "".join(f"{len(part)}{part}" for part in parts)


_OFTEN_CALLED = (
    arithmetic.approach, arithmetic.memory_bits, arithmetic.ramp, candidates.copy, clocks.aged,
    filters.shift_down, pvc_rules.sign, signal_level.threshold,
)  # fmt: skip
_FOR_BEATS = shapes.blend, shapes.centre, waves.measure, rr_model.interval_points
_FOR_MODELS = svm.score, series.describe, series.rescale
# Joined in one function, these would run out of registers.
_LONG = (
    schedule.take_sample, decision_stages.run, beat_pipeline.measure_beat, beat_pipeline.label_beat,
    pvc_rules.is_pvc, timing.measure,
)  # fmt: skip
TUNINGS = {
    WHOLE: Tuning(
        unrolled=(shapes.dot, shapes.normalise),
        hot=(schedule.take_sample, *_FOR_BEATS, *_FOR_MODELS),
        apart=(
            *_OFTEN_CALLED,
            hrv_measures.scaled,
            hrv_measures.fine_log2,
            hrv_window.median_distance,
        ),
    ),
    RULES: Tuning(
        unrolled=(),
        hot=(shapes.dot,),
        apart=(*_OFTEN_CALLED, *_LONG, fiducial.over_flanks, width.steepest),
    ),
}
