"""Turns kernels into machine code. All that reaches into Numba's private parts is here.

Read `entries.py` first. `passes.py` is Numba's compiler cut down to what kernels need: it starts
sooner and makes faster code. It, its parts and `code_store.py` are imported only with the version
of Numba that was tested. Any other compiles the same kernels in its own way.
"""

from typing import Any

import numba

IS_TESTED_NUMBA = numba.version_info.short == (0, 68)


def options(is_entry: bool) -> dict[str, Any]:
    """For `numba.njit`. Python calls an entry point, and only compiled code calls a kernel."""
    if not IS_TESTED_NUMBA:
        return {"error_model": "numpy"}
    from beatline.engine.compiler.passes import EntryCompiler, KernelCompiler

    # Without Numba's runtime an allocation in a kernel is a compile error.
    shared = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    if is_entry:
        return shared | {"pipeline_class": EntryCompiler}
    return shared | {"pipeline_class": KernelCompiler, "no_cpython_wrapper": True}
