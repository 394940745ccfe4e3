"""The signal level, which is the logarithm of recent beats' height, and the threshold under it."""

from beatline.core.base.arithmetic import approach, clamp
from beatline.core.base.clocks import LONG_AGO, elapsed
from beatline.core.base.filters import ENVELOPE_PER_MV, Filters
from beatline.core.base.kernel import Int32, Struct, inline_kernel
from beatline.core.base.reports import Reports
from beatline.core.base.units import OCTAVE, SHORT_MEMORY, octaves, samples

FLOOR = round(0.035 * ENVELOPE_PER_MV)  # a smaller wave is never a beat: AAMI EC13 asks 0.15 mV
NETWORK_FLOOR = FLOOR // 2  # the network can tell such small beats from noise
_LOW_FLOOR_BITS = 2  # over the threshold: a wave under FLOOR must be about a quarter of the level
_SEARCH_DEPTH = octaves(4)  # under the level; deep enough for a tenfold fall in gain
_LARGEST_STEP = octaves(1.125)  # that one beat counts for, so that an artifact hides no beats
_DECAY_AFTER = samples(3.7)  # without a beat: a pause of 1.9 s, and the time to be sure of it
_DECAY = octaves(0.625)  # on each slow tick: two octaves a second


class SignalLevel(Struct):
    height: Int32  # 0 until there is a beat
    threshold: Int32
    before_decay: Int32  # the height, if it has decayed since the last beat
    has_beat: Int32  # whether the last one is recent enough to be worth remembering


@inline_kernel
def learn(signal_level: SignalLevel, height: int) -> None:
    if signal_level.before_decay:
        height = min(height, signal_level.before_decay)
    elif signal_level.height:
        capped = clamp(
            height, signal_level.height - _LARGEST_STEP, signal_level.height + _LARGEST_STEP
        )
        height = approach(signal_level.height, capped, SHORT_MEMORY)
    _set(signal_level, height)
    signal_level.has_beat, signal_level.before_decay = True, 0


@inline_kernel
def lower(signal_level: SignalLevel, height: int) -> None:
    """Let waves of this height become candidates."""
    _set(signal_level, min(signal_level.height, height + _LARGEST_STEP))


@inline_kernel
def forget(signal_level: SignalLevel) -> None:
    _set(signal_level, 0)
    signal_level.before_decay = 0


@inline_kernel
def wait(signal_level: SignalLevel, reports: Reports, filters: Filters) -> None:
    """Relearn: when beats have stopped, they may only have become smaller."""
    since_beat = elapsed(reports.beat_time, filters.now)
    if since_beat > LONG_AGO:
        forget(signal_level)
        signal_level.has_beat = False
    elif signal_level.height and since_beat > _DECAY_AFTER:
        signal_level.before_decay = signal_level.before_decay or signal_level.height
        _set(signal_level, max(signal_level.height - _DECAY, 1))


@inline_kernel
def has_beats(signal_level: SignalLevel, beat_time: int, now: int) -> bool:
    """Whether they still set the level."""
    return bool(signal_level.has_beat and elapsed(beat_time, now) <= _DECAY_AFTER)


@inline_kernel
def threshold(signal_level: SignalLevel, floor: int) -> int:
    """The envelope at which a wave becomes a candidate."""
    among_tall_beats = min(min(signal_level.threshold, FLOOR) << _LOW_FLOOR_BITS, FLOOR)
    return int(max(signal_level.threshold, among_tall_beats, floor))


@inline_kernel
def _set(signal_level: SignalLevel, height: int) -> None:
    signal_level.height = height
    signal_level.threshold = 1 << (max(height - _SEARCH_DEPTH, 0) // OCTAVE)
