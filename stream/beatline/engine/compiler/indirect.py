"""Call machine code through a pointer, so that another process may compile it meanwhile."""

import ctypes
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


class IndirectCall:
    """Compiled code calls `function` with one argument, and gets no result."""

    def __init__(self, name: str, arguments: tuple[Any, ...]) -> None:
        self._symbol, self._arguments = f"pointer.{name}", arguments
        self._pointer = ctypes.c_void_p()
        llvm.add_symbol(self._symbol, ctypes.addressof(self._pointer))
        self.function = intrinsic(lambda _, state: (types.none(*arguments), self._generate))

    def point_at(self, compiled: Any) -> None:
        """Before the first call. `compiled` is Numba's result for the callee."""
        self._pointer.value = compiled.library.get_pointer_to_function(
            compiled.fndesc.llvm_func_name
        )

    def _generate(self, context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(types.none, self._arguments).as_pointer()
        callee = builder.load(ir.GlobalVariable(builder.module, kind, self._symbol))
        status, _ = convention.call_function(builder, callee, types.none, self._arguments, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()
