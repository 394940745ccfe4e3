"""Where each profile spends flash to gain speed."""

from collections.abc import Callable
from dataclasses import dataclass

from beatline.core.base import filters, shapes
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

    def attributes(self, symbol: str) -> str:
        if not symbol.startswith(tuple(map(_prefix, self.hot))):
            return f"{_ALWAYS} {self.usual}"
        # Inlined, a kernel would be compiled as its caller is.
        return f"{_ALWAYS} {self.for_hot}{' noinline' if symbol.endswith('.value') else ''}"


def _prefix(kernel: Callable[..., object]) -> str:
    """Numba names its symbols as C++ does."""
    parts = [*kernel.__module__.split("."), kernel.__name__]
    return "_ZN" + "".join(f"{len(part)}{part}" for part in parts)


_FOR_BEATS = fiducial.match, shapes.normalise
_FOR_WINDOWS = series.correlate, series.describe
TUNINGS = {
    WHOLE: Tuning("optsize", "", (*_FOR_BEATS, *_FOR_WINDOWS, rr_model.interval_points), True),
    RULES: Tuning(
        "minsize optsize", "optsize", (*_FOR_BEATS, shapes.blend, filters.copy_smooth), False
    ),
}
