"""Have a Numba that was not tested index and divide as the tested one does: see `compiler`.

This changes Numba for the whole process, so only `entries` uses it, in a process of its own.
"""

import operator

from numba import types
from numba.extending import lower_builtin

from beatline.core.base.compiler import operations


def use_lean_lowering() -> None:
    lower_builtin(operator.getitem, types.Array, types.Integer)(operations.get_item)
    lower_builtin(operator.setitem, types.Array, types.Integer, types.Any)(operations.set_item)
    lower_builtin(operator.floordiv, types.int64, types.int64)(operations.divide)
    lower_builtin(operator.mod, types.int64, types.int64)(operations.remainder)
