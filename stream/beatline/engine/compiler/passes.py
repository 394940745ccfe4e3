"""Only those of Numba's passes that a kernel needs, with no checks between them."""

from types import SimpleNamespace
from typing import Any

from numba.core import typed_passes, untyped_passes
from numba.core.compiler import Compiler

from .inference import RememberedTypes
from .linking import EntryLibrary, KernelLibrary
from .lowering import LeanLower


class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    lowering_class = LeanLower


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    _Lowering,
    typed_passes.NoPythonBackend,
)


class KernelCompiler(Compiler):  # type: ignore[misc]
    library: type = KernelLibrary

    def define_pipelines(self) -> list[Any]:
        return [SimpleNamespace(pipeline_name="kernel", exec_times={}, run=self._run)]

    def _run(self, state: Any) -> None:
        state.library = self.library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = RememberedTypes(state.typingctx)
        for step in _PASSES:
            step().run_pass(state)
        state.cr = state.cr._replace(typing_context=state.typingctx.context)


class EntryCompiler(KernelCompiler):
    library = EntryLibrary
