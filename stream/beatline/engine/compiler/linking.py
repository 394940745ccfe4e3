"""Have Numba optimise the kernels once, which halves the first start.

Left alone, it optimises each kernel twice with all that it calls, and makes machine code of that,
only to do it all again for the caller. Python never calls a compiled kernel, so this is wasted.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary


class KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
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
            if isinstance(library, KernelLibrary) and library not in found:
                library._with_callees(found)
            found.setdefault(library)
        found[self] = None
        return found


class EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Numba's first round only serves to prune reference counts, and kernels have none."""

    def _optimize_final_module(self) -> None:
        options = llvm.PipelineTuningOptions(speed_level=2)
        options.slp_vectorization = True
        options.loop_unrolling = False  # it comes first, and would keep short loops from vectors
        options.loop_interleaving = False  # the loops are too short for it
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)
        # Unrolled afterwards, a short loop of vectors stays in registers.
        unrolling = llvm.ModulePassManager()
        unrolling.add_loop_unroll_pass()
        unrolling.add_sroa_pass()
        unrolling.add_instruction_combine_pass()
        unrolling.add_simplify_cfg_pass()
        unrolling.run(self._final_module, llvm.create_pass_builder(self._codegen._tm, options))
