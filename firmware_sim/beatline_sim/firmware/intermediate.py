"""Get the LLVM IR of a variant from Numba, which runs in a process of its own."""

import io
import os
import subprocess
import sys

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.kernel import record
from beatline.engine.models import AF, HRV, LEE, QRS, SVM, VF
from beatline.engine.plan import Plan
from beatline.errors import BeatlineError

from .pack_forest import pack_forest
from .quantise import quantise
from .variant import Variant


def lower(variant: Variant, models: NDArray[np.void]) -> str:
    """The IR is unoptimised, so that nothing in it is shaped for this machine."""
    stored = io.BytesIO()
    np.save(stored, models)
    # Numba's settings for debugging would put checks and calls to its runtime into the code.
    plain = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run(
        [sys.executable, "-P", "-m", f"{__package__}.entries", variant.profile, str(variant.fs)],
        input=stored.getvalue(),
        capture_output=True,
        env=plain | {"NUMBA_OPT": "0"},
    )
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        cause = said[-1] if said else f"it ended with status {done.returncode}"
        raise BeatlineError(f"Numba could not compile the kernels: {cause}")
    return done.stdout.decode()


def quantised(plan: Plan) -> NDArray[np.void]:
    """One record, with all the models that a device takes."""
    if SVM not in plan.models or plan.parts.network is None:
        raise BeatlineError(f"firmware labels beats with an {SVM} model, not with {LEE}")
    parts = {name: quantise(plan.models[name]) for name in (SVM, VF, AF)}
    parts[QRS], parts[HRV] = plan.parts.network, pack_forest(plan.models[HRV])
    joined = np.zeros(1, record(**{name: part.dtype for name, part in parts.items()}))
    for name, part in parts.items():
        joined[name] = part
    return joined
