"""Where each profile spends flash to gain speed."""

from collections.abc import Callable
from dataclasses import dataclass

from beatline.core.base import shapes
from beatline.core.beats import pvc_rules
from beatline.core.qrs import fiducial, rr_model
from beatline.core.rhythm import series

from .targets import RULES, WHOLE

# Without no-builtins, LLVM would turn loops into calls of memmove.
_ALWAYS = 'nounwind "no-builtins"'


@dataclass(frozen=True)
class Tuning:
    """In LLVM's function attributes."""

    usual: str
    for_hot: str
    hot: tuple[Callable[..., object], ...]  # the kernels in which most instructions are run
    unrolls: bool
    apart: tuple[
        Callable[..., object], ...
    ] = ()  # small kernels whose copies would take more flash

    def attributes(self, symbol: str) -> str:
        is_hot, is_apart = (
            symbol.startswith(tuple(map(_prefix, kernels))) for kernels in (self.hot, self.apart)
        )
        # Inlined, a kernel would be compiled as its caller is.
        is_called = (is_hot or is_apart) and symbol.endswith(".value")
        return f"{_ALWAYS} {self.for_hot if is_hot else self.usual}{' noinline' * is_called}"


def _prefix(kernel: Callable[..., object]) -> str:
    """Numba names its symbols as C++ does."""
    parts = [*kernel.__module__.split("."), kernel.__name__]
    return "_ZN" + "".join(f"{len(part)}{part}" for part in parts)


_FOR_BEATS = fiducial.match, shapes.normalise
_FOR_WINDOWS = series.correlate, series.describe
TUNINGS = {
    WHOLE: Tuning("optsize", "", (*_FOR_BEATS, *_FOR_WINDOWS, rr_model.interval_points), True),
    RULES: Tuning(
        "minsize optsize",
        "optsize",
        (*_FOR_BEATS, shapes.blend),
        False,
        apart=(shapes.dot, pvc_rules.sign),
    ),
}
