from . import filters, peaks, qrs, templates
from .kernel import inline_kernel, kernel, record

STATE = record(filters=filters.FILTERS, peaks=peaks.PEAKS, qrs=qrs.QRS, templates=templates.TEMPLATES)
PEAK, BEAT = 1, 2


@kernel
def _closed(state):
    peaks.locate(state.peaks, state.filters, state.templates.slots[state.templates.dominant].polarity)
    qrs.add(state.qrs, state.peaks, state.filters, state.templates)
    state.peaks.crest = qrs.threshold(state.qrs)


@kernel
def _tick(state):
    filters.age_gap_edge(state.filters)
    qrs.note_background(state.qrs, state.filters)
    if not state.peaks.countdown:
        state.peaks.crest = qrs.threshold(state.qrs)
    return qrs.decide(state.qrs, state.filters, state.templates)


@inline_kernel
def step(state, sample):
    if peaks.follow(state.peaks, filters.advance(state.filters, sample)) == peaks.CLOSED:
        _closed(state)
    if state.filters.now & 7 == 0:
        if _tick(state):
            return BEAT
    return 0
