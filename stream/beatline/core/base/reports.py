"""What a detector has to say after a sample, whichever method found it."""

from .clocks import elapsed
from .kernel import Array, Int16, Int32, Struct, array, kernel
from .units import FINE_STEPS

RATE_INTERVALS = 8  # as bedside monitors average: steady, yet a change shows within seconds


class BeatFields(Struct):
    """The sources of a `schema.Beat`."""

    rr: Int32  # fine steps; 0 if unknown
    mean_rr: Int32
    qrs_width: Int16  # samples
    label: Int16  # set by `rhythm.label` alone
    paced: Int16


class BeatRow(BeatFields):
    """A confirmed beat on its way to the models, and then to the rhythm's stages."""

    age: Int32  # samples from its R peak to the rhythm's `now`
    proposal: Int16  # the classifier's label: that of the rules, until a model has given its own
    has_p: Int16  # whether a wave like the usual P wave led to it
    is_sinus: Int16  # and whether that very wave, or its timing, shows that it is no S
    blocked: Int16  # whether the interval before it had a P wave that was not conducted
    least_width: Int16  # samples: the lesser of the two, as a swaying baseline stretches either
    template: Int16
    obscured: Int16  # whether a beat before it may have been hidden
    hidden: Int16  # the logarithm of the odds that a gap hid one: see `hidden_beats`
    clarity: Int16  # what it says for there being a patient
    is_strange: Int16
    is_cut: Int16  # whether a gap took a part of its QRS
    af_due: Int16  # whether it comes with new features of `irregularity`
    af: Int16  # the model's scores, if they are due: with the waves, without, and for flutter
    af_by_intervals: Int16
    flutter: Int16


class IntervalFields(Struct):
    """The sources of a `schema.Intervals`."""

    pr: Int16  # fine steps; 0 if unknown
    qrs: Int16
    qt: Int16
    qtc: Int16
    st: Int16  # units, or NO_LEVEL
    lead: Int16


class IntervalsRow(IntervalFields):
    age: Int32  # samples from its last beat to the rhythm's `now`
    has_moved: Int32  # whether the electrodes have, since the last row


class Reports(Struct):
    peak_time: Int32
    peak_fine: Int32
    peak_ahead: Int32  # samples from `now` to the one that brought the peak out
    beat_time: Int32
    beat_fine: Int32
    intervals: Array[Int32] = array(RATE_INTERVALS)  # newest first; 0 for those not yet seen
    beat: BeatRow
    intervals_row: IntervalsRow


@kernel
def report_beat(reports: Reports, time: int, fine: int, follows: bool) -> None:
    """`follows` says that the ECG since the last beat is all known."""
    rr = elapsed(reports.beat_time, time) * FINE_STEPS + fine - reports.beat_fine
    reports.beat.rr = newer = max(rr, 1) if follows else 0
    reports.beat_time = time
    reports.beat_fine = fine
    total = count = 0
    for i in range(RATE_INTERVALS):
        older = reports.intervals[i] if follows else 0
        reports.intervals[i] = newer
        total += newer
        count += newer > 0
        newer = older
    reports.beat.mean_rr = total // max(count, 1)
