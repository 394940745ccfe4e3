"""Loss of capture: pacing pulses with no QRS after them. It goes on beside an asystole."""

from beatline.core.base.clocks import LONG_AGO, before
from beatline.core.base.kernel import Int32, Struct, inline_kernel
from beatline.core.base.units import HOP, samples
from beatline.core.features.windows import Window
from beatline.core.rhythm import quality, runs
from beatline.core.rhythm.state import Rhythm, is_sure
from beatline.core.schema import CLOSED, MEDIUM, NO_CAPTURE

from .table import OPEN, SHUT, Transition, table

# Static and loose electrodes give pulses too, so it takes more of them without a known pacemaker.
_NEEDED, _NEEDED_IF_PACED = 4, 2
_PACED_BEATS, _OF_BEATS = 3, 8
_MEMORY = samples(10)  # between two failures of one episode


class NoCapture(Struct):
    failures: Int32  # each within _MEMORY of the last
    first_age: Int32  # samples since the first of them
    last_age: Int32


@inline_kernel
def weigh(own: NoCapture, rhythm: Rhythm, window: Window) -> None:
    own.first_age, own.last_age = min(own.first_age + HOP, LONG_AGO), own.last_age + HOP
    if own.last_age > _MEMORY:
        own.failures, own.last_age = 0, _MEMORY + HOP
    # Noise, or a gap, may have hidden the beat.
    if window.failures and is_sure(rhythm) and not rhythm.asystole_timer.lost:
        own.first_age = own.first_age if own.failures else window.failure_age
        own.failures, own.last_age = (
            min(own.failures + window.failures, _NEEDED),
            window.failure_age,
        )


@inline_kernel
def _keeps_failing(own: NoCapture, window: Window) -> bool:
    is_paced = runs.among(window.recent_paced, _OF_BEATS) >= _PACED_BEATS
    return window.failures > 0 and own.failures >= (_NEEDED_IF_PACED if is_paced else _NEEDED)


@inline_kernel
def _has_stopped(own: NoCapture, rhythm: Rhythm) -> bool:
    return not own.failures and is_sure(rhythm) and not quality.may_be_off(rhythm.quality)


@inline_kernel
def _first_failure(own: NoCapture, rhythm: Rhythm) -> int:
    return before(rhythm.episodes.now, own.first_age)


@inline_kernel
def _last_failure(own: NoCapture, rhythm: Rhythm) -> int:
    return before(rhythm.episodes.now, own.last_age)


ON_WINDOW = table(
    NO_CAPTURE,
    Transition(OPEN, _has_stopped, CLOSED, _last_failure),
    Transition(SHUT, _keeps_failing, MEDIUM, _first_failure),
)
