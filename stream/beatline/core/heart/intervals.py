"""PR, QRS, QT and the ST level, from the averaged normal beat."""

from beatline.core.base.arithmetic import bit_length, clamp, shrink
from beatline.core.base.filters import LOW_PASS_GAIN
from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.base.reports import IntervalsRow
from beatline.core.base.units import FINE_STEPS, NO_LEVEL, RATE, fraction, octaves, samples
from beatline.core.lead import gaps
from beatline.core.lead.atrial import steps
from beatline.core.lead.averaged import beat as averaged
from beatline.core.lead.averaged import delineation
from beatline.core.lead.averaged.beat import LENGTH, R_PEAK, AveragedBeat
from beatline.core.lead.averaged.delineation import EDGE_STEPS
from beatline.core.lead.state import Lead

from .state import Heart

_SAME_QRS = fraction(0.85)  # of its slopes
_SHORT_RUN = 3  # early beats, which have other P waves; a longer run is the rhythm
_NOISY = octaves(0.5)
_NEXT_QRS = samples(0.05)  # that are kept clear of, as it may be wide
_LONGEST_RR = samples(3)
_HAS_P = fraction(0.5)  # the mean match of the beats' P waves

# Fine steps from the edges of its activity to a cardiologist's marks, which take in small waves.
_QRS_ONSET, _J_POINT = -19, 16
_ST_POINT = samples(0.060)  # after the J point
_PR_SEGMENT = samples(0.020)  # before the QRS, where the level is 0


@kernel
def take_beat(lead: Lead, heart: Heart) -> None:
    own, shapes, decision, now = (
        lead.averaged_beat,
        lead.templates,
        heart.decision,
        lead.filters.now,
    )
    # Ischaemia changes a beat's shape, and those beats matter most.
    is_conducted = heart.reports.beat.has_p or shapes.slope_match > _SAME_QRS
    is_usual = shapes.is_normal or (is_conducted and not heart.sinus.run)
    if not is_usual or 0 < heart.sinus.run <= _SHORT_RUN or heart.rr_model.noise > _NOISY:
        return
    time, rr = decision.beat.time, min(decision.rr, _LONGEST_RR)
    length = min(
        steps.open_after(lead.filters, time, decision.next_rr) - _NEXT_QRS, LENGTH - R_PEAK
    )
    is_cut = gaps.longest(lead.gaps, time - R_PEAK, time + length, now) > 0
    is_cut |= 2 * length < min(rr, RATE)  # by an early beat, which lies on its T wave
    if decision.rr and averaged.has_room(own) and not (is_cut or lead.doubt):
        averaged.add(own, lead.filters, time, length)
        own.rr += rr
        own.p_match += lead.bare_p.match
        own.duration += lead.waves.duration


@kernel
def measure(row: IntervalsRow, own: AveragedBeat) -> None:
    """It spoils the sums."""
    ecg, bits = own.sums, bit_length(own.count)
    for i in range(LENGTH):
        ecg[i] = shrink(ecg[i], bits)
    rr, row.has_moved, own.has_moved = own.rr // own.count, own.has_moved, False
    onset, end = delineation.qrs_edge(ecg, -1), delineation.qrs_edge(ecg, 1)
    first, last = onset // EDGE_STEPS, end // EDGE_STEPS
    has_p = own.p_match > _HAS_P * own.count
    t_end = delineation.t_end(ecg, first, last, rr, has_p)
    p_onset = delineation.p_onset(ecg, first, t_end - rr)

    onset = onset * FINE_STEPS // EDGE_STEPS + _QRS_ONSET
    end = end * FINE_STEPS // EDGE_STEPS + _J_POINT
    row.pr = (onset - p_onset * FINE_STEPS) * (has_p and p_onset > 0)
    # The two measures err on different shapes.
    row.qrs = (end - onset + own.duration * FINE_STEPS // own.count) // 2
    row.qt = max(t_end * FINE_STEPS - onset, 0)
    row.qtc = _at_60_a_minute(row.qt, rr)
    level = ecg[(end + FINE_STEPS // 2) // FINE_STEPS + _ST_POINT] - ecg[first - _PR_SEGMENT]
    size = (min(abs(level), -NO_LEVEL) << (bits + 6)) // (own.count * LOW_PASS_GAIN)
    row.st = clamp(size if level > 0 else -size, NO_LEVEL + 1, -NO_LEVEL - 1)


@inline_kernel
def _at_60_a_minute(qt: int, rr: int) -> int:
    """By Fridericia: over the cube root of the interval in seconds."""
    cube, root = (rr << 21) // RATE, 0  # the root has 7 bits after the point
    for bit in range(7, -1, -1):
        trial = root | 1 << bit
        root = trial if trial * trial * trial <= cube else root
    return (qt << 8) // (2 * root + 1)
