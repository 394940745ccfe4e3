"""Take in a confirmed beat: compare it with what the patient's beats were like, and learn."""

from beatline.core.base.kernel import inline_kernel
from beatline.core.base.reports import report_beat
from beatline.core.base.units import FINE_STEPS, samples
from beatline.core.lead import normal_beat, signal_level, template_stats, templates
from beatline.core.lead.state import Lead

from . import relearning, rr_model, timing
from .state import Heart

_TACHYCARDIA_RR = samples(0.6) * FINE_STEPS
_TACHYCARDIA_BITS = 2  # VT gains its share four times slower, or it would be normal within a minute


@inline_kernel
def take_time(lead: Lead, heart: Heart) -> None:
    """Its height and its intervals, which the search for the next beat needs."""
    decision, beat = heart.decision, heart.decision.beat
    signal_level.learn(lead.signal_level, beat.height)
    if decision.rr:
        rr_model.learn(heart.rr_model, decision.rr, beat)
    report_beat(heart.reports, beat.time, beat.fine, decision.rr > 0)
    timing.measure(heart.timing, heart.reports.beat.rr, decision.next_rr * FINE_STEPS)


@inline_kernel
def compare(lead: Lead, heart: Heart, relearns: bool) -> None:
    """Sort its waves into a template, which may become the dominant one."""
    beat, shapes, stats = heart.decision.beat, lead.templates, lead.template_stats
    is_first = not templates.dominant(shapes).count
    templates.sort(shapes, lead.fiducial, lead.waves, beat)
    racing = heart.is_pvc and 0 < heart.timing.rr < _TACHYCARDIA_RR
    repeated = shapes.slot == stats.own and shapes.slot != shapes.dominant
    templates.count_share(shapes, _TACHYCARDIA_BITS if racing and repeated else 0)
    normal_beat.compare(lead.normal_beat, lead.waves)
    p_match, early, pause = lead.normal_beat.p_match, heart.timing.early, heart.timing.pause
    template_stats.learn(stats, shapes, beat, lead.waves.width, p_match, early, pause)
    has_moved = False
    if relearns:
        has_moved = relearning.has_moved(lead, heart.timing)
    if is_first or has_moved or template_stats.becomes_dominant(stats, shapes):
        normal_beat.restart(lead.normal_beat, shapes, lead.waves)
    shapes.is_normal = shapes.slot == shapes.dominant or shapes.distance < templates.reach(shapes)


@inline_kernel
def learn_normal(lead: Lead, heart: Heart) -> None:
    """Call this last, as the features set the beat against what was normal before it."""
    if lead.templates.is_normal:
        normal_beat.learn(lead.normal_beat, lead.waves, heart.timing.early)
    normal_beat.learn_spread(lead.templates, heart.timing.early)
    timing.learn(heart.timing, lead.templates.is_normal > 0)
