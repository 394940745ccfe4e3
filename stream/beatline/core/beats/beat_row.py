"""A confirmed beat as it leaves the beat pipeline, for the models and the rhythm pipeline."""

import numpy as np

from beatline.core.base.kernel import Record, inline_kernel
from beatline.core.base.reports import UNREADABLE

FIELDS = {
    "rr": np.int32,  # fine steps; 0 if unknown
    "mean_rr": np.int32,
    "width": np.int16,  # samples
    "label": np.int16,
    # For the rhythm pipeline.
    "template": np.int16,
    "faint": np.int16,
    "p_constancy": np.int16,
    "af_due": np.int16,
    "af": np.int32,  # the model's score, if it is due
}


@inline_kernel
def write(beat: Record, reports: Record) -> None:
    beat.rr, beat.mean_rr, beat.width = reports.rr, reports.mean_rr, reports.width
    beat.label = UNREADABLE if reports.unreadable else reports.label


@inline_kernel
def write_for_rhythm(beat: Record, state: Record) -> None:
    beat.template, beat.faint = state.templates.slot, state.last_beat.faint
    beat.af_due, beat.p_constancy = state.reports.af_due, state.features.p_constancy
