"""A confirmed beat as it leaves the first stage, for the models and the monitor."""

import numpy as np

from .kernel import Record, inline_kernel
from .reports import UNREADABLE

FIELDS = {
    "rr": np.int32,  # fine steps; 0 if unknown
    "mean_rr": np.int32,
    "width": np.int16,  # samples
    "label": np.int16,
    # For the monitor.
    "template": np.int16,
    "faint": np.int16,
    "p_constancy": np.int16,
    "weighed": np.int16,
    "af": np.int32,  # the model's score, if the beat was weighed
}


@inline_kernel
def write(beat: Record, reports: Record) -> None:
    beat.rr, beat.mean_rr, beat.width = reports.rr, reports.mean_rr, reports.width
    beat.label = UNREADABLE if reports.illegible else reports.label


@inline_kernel
def write_for_monitor(beat: Record, state: Record) -> None:
    beat.template, beat.faint = state.templates.slot, state.witness.faint
    beat.weighed, beat.p_constancy = state.reports.weighed, state.features.p_constancy
