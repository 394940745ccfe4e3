"""Kernels for a test to call: compiled by plain Numba, or as a list of stages left uncompiled."""

import numba

from beatline.core import pipeline
from beatline.core.base.kernel import inline_kernel
from beatline.core.base.reports import BeatRow, IntervalsRow, Reports
from beatline.core.features.windows import Window
from beatline.core.stages import Profile, select
from beatline.engine.compiler.joining import join
from beatline.engine.compiler.kernels import register


def compiled(function):
    register()
    return numba.njit(function)


@inline_kernel
def _take_peak(reports: Reports):
    reports.peak_ahead = 0


def before_models(profile, steps=pipeline.STAGES, core=pipeline.BeforeModels):
    """A function of the state, the network's weights and a list of one sample."""
    rows = {
        pipeline.PEAK_ROW: (_take_peak,),
        pipeline.BEAT_ROW: (),
        pipeline.WINDOW_ROW: (),
        pipeline.INTERVALS_ROW: (),
    }
    chosen = select(steps, profile, rows)
    return join("stages", chosen, ("core", "weights", "inputs"), {"core": core}, first="0")


def _after_models(part, row):
    left_out = dict.fromkeys((pipeline.BEAT_MODELS, pipeline.WINDOW_MODEL, pipeline.HRV), ())
    chosen = select([part], Profile.WHOLE, left_out)
    return join("stages", chosen, ("core", "row"), {"core": pipeline.AfterModels, "row": row})


take_beat = _after_models(pipeline.BEAT_ROW, BeatRow)
take_intervals = _after_models(pipeline.INTERVALS_ROW, IntervalsRow)
take_window = _after_models(pipeline.WINDOW_ROW, Window)
