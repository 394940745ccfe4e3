"""From the ONNX models to the integers that a device takes."""

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.kernel import record
from beatline.engine import svm_weights
from beatline.engine.models import AF, HRV, QRS, SVM, VF, BoundModel, as_our_error
from beatline.engine.plan import Plan
from beatline.errors import BeatlineError
from beatline_models.parameters import read_parameters

from .pack_forest import pack_forest


def quantised(plan: Plan) -> NDArray[np.void]:
    """One record, with all the models that a device takes."""
    if SVM not in plan.models or plan.parts.network is None:
        raise BeatlineError(f"firmware labels beats with an {SVM} model, not with a paper's")
    parts = {name: quantise(plan.models[name]) for name in (SVM, VF, AF)}
    parts[QRS], parts[HRV] = plan.parts.network, pack_forest(plan.models[HRV])
    joined = np.zeros(1, record(**{name: part.dtype for name, part in parts.items()}))
    for name, part in parts.items():
        joined[name] = part
    return joined


def quantise(bound: BoundModel) -> NDArray[np.void]:
    with as_our_error():
        parameters = read_parameters(bound.model)
    return svm_weights.quantise(parameters, bound.model.thresholds, bound.columns, bound.model.name)
