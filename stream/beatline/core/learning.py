"""What happens to a confirmed beat: measure it, compare it, label it, and learn from it."""

from . import (
    details,
    features,
    irregularity,
    legibility,
    normal,
    reports,
    rules,
    templates,
    timing,
    traits,
    waves,
    witness,
)
from .kernel import Record, kernel
from .units import FINE_STEPS, samples

_TACHYCARDIA_RR = samples(0.6) * FINE_STEPS
_TACHYCARDIA_BITS = 2  # VT gains its share four times slower, or it would be normal within a minute


@kernel
def take_beat(state: Record, for_models: bool) -> None:
    beat, found, shapes = state.qrs.beat[0], state.reports, state.templates
    reports.report_beat(found, beat.time, beat.fine, state.qrs.rr > 0)
    timing.measure(state.timing, found.rr, state.qrs.next_rr * FINE_STEPS)
    waves.measure(state.waves, state.probe, state.filters, beat)

    first = not shapes.slots[shapes.dominant].count
    templates.sort(shapes, state.probe, state.waves, beat)
    racing = found.label == reports.VENTRICULAR and 0 < found.rr < _TACHYCARDIA_RR
    repeated = shapes.slot == state.traits.own and shapes.slot != shapes.dominant
    templates.count_share(shapes, _TACHYCARDIA_BITS if racing and repeated else 0)
    normal.compare(state.normal, state.waves)
    traits.learn(state.traits, shapes, beat, state.timing, state.waves.width, state.normal.p_match)
    if first or traits.takes_over(state.traits, shapes):
        normal.restart(state.normal, shapes, state.waves)

    features.describe(state.features, state)
    found.width = state.waves.width
    found.label = reports.VENTRICULAR if rules.is_pvc(state.features) else reports.NORMAL

    normal_shape = shapes.slot == shapes.dominant or shapes.distance < templates.reach(shapes)
    if for_models:
        details.describe(state.features, state, normal_shape)
        found.illegible = not legibility.is_legible(state)
        witness.hear(state.witness, state)
        pvc = found.label == reports.VENTRICULAR
        found.weighed = irregularity.follow(state.irregularity, found.rr, pvc)
    if normal_shape:
        normal.learn(state.normal, state.waves, state.timing.early)
    normal.learn_spread(shapes, state.timing.early)
    timing.learn(state.timing, normal_shape)
