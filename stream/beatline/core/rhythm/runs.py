"""The last beats as a sequence: their rate, their runs and their patterns."""

from beatline.core.base.clocks import age
from beatline.core.base.kernel import Array, Int32, Struct, array, inline_kernel, kernel
from beatline.core.base.reports import BeatRow
from beatline.core.base.units import MOST_COUNTED, octaves, samples
from beatline.core.lead.templates import NO_TEMPLATE
from beatline.core.schema import FUSION, SUPRAVENTRICULAR, UNREADABLE, VENTRICULAR, LimitsAs

KEPT = 16  # beats
_ESTABLISHED = 3  # beats of a run, after which a fast one of the same shape belongs to it
_POSSIBLE, _LIKELY = octaves(-1), octaves(1.5)  # the odds of a hidden beat
_STEADY = 5, 4  # an interval of an atrial run is at most 5/4 of the one before
# Labels compare a beat with the patient's usual one, so they miss a VT that was there from the
# start. A bundle branch block is seldom both this wide and this fast.
_WIDE, _RACING, _WIDE_RUN = samples(0.145), samples(60 / 125), 5


class Runs(Struct):
    times: Array[Int32] = array(KEPT)  # newest first
    count: Int32  # of those, since the last break in monitoring
    ventricular: Int32  # a bit for each, the newest lowest
    unreadable: Int32
    doubtful: Int32  # whether a gap may have hidden a beat just before it
    doubled: Int32  # and whether that is likely
    v_run: Int32  # ventricular beats in a row, up to the newest
    wide_run: Int32
    strange_run: Int32  # early beats of a new shape in a row, after a ventricular one
    v_template: Int32
    v_repeats: Int32  # how many of those in a row had one shape
    v_before: Int32  # the run that the newest beat ended
    v_last: Int32  # the time of the last ventricular beat
    since_v: Int32  # beats since then
    s_run: Int32  # fast beats in a row that began with an S
    s_labels: Int32  # how many of them were S
    s_last: Int32
    since_s: Int32


@inline_kernel
def forget(runs: Runs) -> None:
    runs.count = runs.ventricular = runs.unreadable = runs.doubtful = runs.doubled = 0
    runs.v_run = runs.wide_run = runs.strange_run = runs.v_before = runs.s_run = 0


@kernel
def add(runs: Runs, beat: BeatRow, time: int, limits: LimitsAs[int]) -> None:
    for i in range(KEPT - 1, 0, -1):
        runs.times[i] = runs.times[i - 1]
    runs.times[0] = time
    runs.count = min(runs.count + 1, KEPT)
    runs.doubtful = _shift(runs.doubtful, beat.hidden >= _POSSIBLE)
    doubled = beat.hidden >= _LIKELY
    runs.doubled = _shift(runs.doubled, doubled)
    if doubled and runs.v_run < _ESTABLISHED:  # they may not have been in a row
        runs.v_run = 0
    runs.wide_run = _count(runs.wide_run, beat.least_width >= _WIDE and faster(runs, 1, _RACING))
    # Its neighbours may make it count as another kind of beat. Its label stays.
    kind = VENTRICULAR if runs.wide_run >= _WIDE_RUN else beat.label
    ventricular = _follow_ventricular(runs, beat, kind, doubled or faster(runs, 1, limits.vt))
    _follow_atrial(runs, kind, not ventricular and faster(runs, 1, limits.svt))


@inline_kernel
def beat_time(runs: Runs, back: int) -> int:
    return runs.times[back]


@inline_kernel
def span(runs: Runs, intervals: int) -> int:
    """Samples that the last intervals took; 0 if there have not been so many."""
    return age(runs.times[intervals], runs.times[0]) if intervals < runs.count else 0


@inline_kernel
def faster(runs: Runs, intervals: int, rr: int) -> bool:
    """Whether the mean of the last intervals is shorter than `rr`."""
    return 0 < span(runs, intervals) < intervals * rr


@inline_kernel
def slower(runs: Runs, intervals: int, rr: int, hidden: int) -> bool:
    """Whether their mean is longer than `rr`, with a beat added to each that has a `hidden` bit."""
    return span(runs, intervals) > (intervals + among(hidden, intervals)) * rr


@inline_kernel
def longer(runs: Runs, intervals: int, rr: int) -> int:
    """How many of the last intervals are longer than `rr`."""
    count = 0
    for i in range(min(intervals, runs.count - 1)):
        count += age(runs.times[i + 1], runs.times[i]) > rr
    return count


@inline_kernel
def among(bits: int, beats: int) -> int:
    """How many of the last beats have their bit set."""
    count = 0
    for i in range(beats):
        count += bits >> i & 1
    return count


@inline_kernel
def repeats(runs: Runs, period: int, cycles: int) -> bool:
    """Whether the beats up to the newest were, for these cycles, a PVC and then others."""
    length = period * cycles
    pattern = ((1 << length) - 1) // ((1 << period) - 1) << (period - 1)
    return bool(runs.count > length and runs.ventricular & ((2 << length) - 1) == pattern)


@inline_kernel
def _shift(bits: int, newest: bool) -> int:
    return (bits << 1 | newest) & ((1 << KEPT) - 1)


@inline_kernel
def _count(count: int, goes_on: bool) -> int:
    return min(count + 1, MOST_COUNTED) if goes_on else 0


@inline_kernel
def _follow_ventricular(runs: Runs, beat: BeatRow, kind: int, fast: bool) -> bool:
    template = beat.template
    same = template == runs.v_template and template != NO_TEMPLATE
    # In a long VT its shape becomes the usual one, and so its beats come to be called normal.
    belongs = runs.v_run >= _ESTABLISHED and fast and (same or kind == UNREADABLE)
    # The model calls a beat S if it is narrow, but three that follow a V with a new shape are a VT.
    strange = kind == SUPRAVENTRICULAR and (beat.is_strange > 0 or runs.strange_run > 1)
    runs.strange_run = _count(runs.strange_run, strange and runs.v_run + runs.strange_run > 0)
    if runs.strange_run >= _ESTABLISHED:
        belongs, runs.v_run = True, max(runs.v_run, runs.strange_run)
    ventricular = bool(kind == VENTRICULAR or kind == FUSION or belongs)
    runs.ventricular = _shift(runs.ventricular, ventricular)
    is_noise = kind == UNREADABLE and not ventricular and not beat.is_cut
    runs.unreadable = _shift(runs.unreadable, is_noise)
    runs.v_before = 0 if ventricular else runs.v_run
    runs.v_repeats = _count(runs.v_repeats, ventricular and same and runs.v_run > 0)
    runs.v_run = _count(runs.v_run, ventricular)
    runs.since_v = _count(runs.since_v, not ventricular)
    if ventricular:
        runs.v_template, runs.v_last = template, runs.times[0]
    return ventricular


@inline_kernel
def _follow_atrial(runs: Runs, kind: int, fast: bool) -> None:
    early = kind == SUPRAVENTRICULAR
    # The labels fade in a long run, as its rate becomes the usual one.
    steady = runs.s_run > 0 and _STEADY[1] * span(runs, 1) <= _STEADY[0] * (
        span(runs, 2) - span(runs, 1)
    )
    atrial = fast and (early or steady)
    runs.s_labels = min(runs.s_labels + early, MOST_COUNTED) if atrial else 0
    runs.s_run = _count(runs.s_run, atrial)
    runs.since_s = _count(runs.since_s, not atrial)
    if atrial:
        runs.s_last = runs.times[0]
