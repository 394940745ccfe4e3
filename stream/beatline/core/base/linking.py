"""Have Numba optimise the kernels once, which halves the first start.

Left alone, it optimises each kernel twice with all that it calls, and makes machine code of that,
only to do it all again for the caller. Python never calls a compiled kernel, so this is wasted.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# This reaches into Numba's private steps, so other versions go the long way.
IS_TESTED_NUMBA = numba.version_info.short == (0, 68)


class _Translated(JITCodeLibrary):  # type: ignore[misc]
    """LLVM IR that waits for an entry point to call it."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _get_module_for_linking(self) -> Any:
        module = None
        for library in reversed(self._with_callees({})):
            part = JITCodeLibrary._get_module_for_linking(library)
            if module is None:
                module = part.clone()
            else:
                module.link_in(part, preserve=True)
        return module

    def _with_callees(self, found: dict[Any, None]) -> dict[Any, None]:
        """Callees first. The linker drops a function that nothing calls yet."""
        for library in self._linking_libraries:
            if isinstance(library, _Translated) and library not in found:
                library._with_callees(found)
            found.setdefault(library)
        found[self] = None
        return found


class _OptimisedOnce(JITCodeLibrary):  # type: ignore[misc]
    """Numba's first round only serves to prune reference counts, and kernels have none."""

    def _optimize_final_module(self) -> None:
        options = llvm.PipelineTuningOptions(speed_level=2)
        options.slp_vectorization = True
        options.loop_unrolling = False  # it comes first, and would keep short loops from vectors
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class KernelCompiler(Compiler):  # type: ignore[misc]
    library: type = _Translated

    def compile_extra(self, function: Any) -> Any:
        if IS_TESTED_NUMBA:
            self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class EntryCompiler(KernelCompiler):
    library = _OptimisedOnce
