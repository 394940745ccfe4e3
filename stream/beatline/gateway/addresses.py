"""Let one compiled call work on many patients' objects, given their addresses.

A ward's Python objects do not fit the processor's cache, and fetching them for each block costs
far more than the detector does. So what changes with every block is kept in ctypes structures,
whose fields Python and kernels read alike. Whoever passes an address must keep its object alive.
"""

import ctypes
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from beatline.engine.compiler.entries import array_of

Integers: TypeAlias = NDArray[np.int64]  # addresses too
INTEGERS = array_of(np.int64)


def structure_at(kind: type[ctypes.Structure]) -> Callable[[int], Any]:
    """A function for kernels, which gives the structure of this kind at an address."""
    return _converter(numba.from_dtype(np.dtype(kind)), lambda at: kind.from_address(int(at)))


def _converter(result: Any, uncompiled: Callable[[int], Any]) -> Callable[[int], Any]:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(result))

    def convert(_context: Any, address: Any) -> Any:
        return result(numba.int64), generate

    return uncompiled if numba.config.DISABLE_JIT else cast(Any, intrinsic(convert))


floats_at = _converter(
    numba.types.CPointer(numba.float64),
    lambda address: ctypes.cast(int(address), ctypes.POINTER(ctypes.c_double)),
)
