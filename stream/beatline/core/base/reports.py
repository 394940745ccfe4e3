"""What a detector has to say after a sample, whichever method found it."""

import numpy as np

from .clocks import elapsed
from .kernel import Record, kernel, record
from .units import FINE_STEPS

# Bits of a step's result, each saying that a part of the record below is new.
PEAK = 1
BEAT = 2
WINDOW = 4  # a hop has ended: call `windows.close` before the next sample is taken
DECISION = 8  # the candidates are due for `decision_stages`

LABELS = "NSVFQ"
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, FUSION, UNREADABLE = range(len(LABELS))

RATE_INTERVALS = 8  # as bedside monitors average: steady, yet a change shows within seconds

REPORTS = record(
    peak_time=np.int32,
    peak_fine=np.int32,
    beat_time=np.int32,
    beat_fine=np.int32,
    rr=np.int32,  # fine steps; 0 if unknown
    mean_rr=np.int32,
    width=np.int32,  # samples
    label=np.int32,
    unreadable=np.int32,
    af_due=np.int32,  # whether the beat comes with new features of `irregularity`
    intervals=(np.int32, RATE_INTERVALS),  # newest first; 0 for those not yet seen
)


@kernel
def report_peak(reports: Record, fiducial: Record) -> None:
    reports.peak_time = fiducial.time
    reports.peak_fine = fiducial.fine


@kernel
def report_beat(reports: Record, time: int, fine: int, follows: bool) -> None:
    """`follows` says that the ECG since the last beat is all known."""
    rr = elapsed(reports.beat_time, time) * FINE_STEPS + fine - reports.beat_fine
    reports.rr = max(rr, 1) if follows else 0
    reports.beat_time = time
    reports.beat_fine = fine
    total = count = 0
    newer = reports.rr
    for i in range(RATE_INTERVALS):
        older = reports.intervals[i] if follows else 0
        reports.intervals[i] = newer
        total += newer
        count += newer > 0
        newer = older
    reports.mean_rr = total // max(count, 1)
