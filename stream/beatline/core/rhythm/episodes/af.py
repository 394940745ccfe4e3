"""Atrial fibrillation and flutter: from the scores that a model gives the intervals and waves."""

from beatline.core.base import cusum
from beatline.core.base.clocks import age
from beatline.core.base.cusum import NO_SCORE, margins
from beatline.core.base.kernel import Int16, Struct, inline_kernel
from beatline.core.base.reports import BeatRow
from beatline.core.rhythm import quality
from beatline.core.rhythm.open_episodes import (
    OpenEpisodes,
    is_open,
)
from beatline.core.rhythm.runs import Runs
from beatline.core.rhythm.state import Rhythm, is_sure
from beatline.core.schema import AF, ASYSTOLE, BIGEMINY, FLUTTER, HIGH, LOW, VF, VT
from beatline.core.stages import Part

from .table import FADES, table, when_shown

# Evidence, chosen on the tuning records. It is the same in a strip of 10 s as in a day.
_AF_STARTS, _FLUTTER_STARTS, _ENDS = margins(1.55), margins(1), margins(6)
_BY_INTERVALS = margins(8)  # both ways, for a model without the waves: ectopy is irregular too
_AF_PASSES = margins(0.12)  # to start; this puts AF into about one normal training strip of 200
_SUSPECTED = margins(-0.2)
SETTLING = 8  # scores, until the features have all but forgotten what came before
_LAG = 6  # beats


class Af(Struct):
    is_suspected: Int16  # whether the intervals alone last looked like AF
    stale: Int16  # scores to come whose features are still of an arrest, or from before an outage


@inline_kernel
def weigh(own: Af, rhythm: Rhythm, beat: BeatRow) -> None:
    episodes = rhythm.episodes
    # In a sustained VT and in bigeminy, no interval says anything of the atria.
    masking = VT if episodes.priorities[VT] == HIGH else BIGEMINY
    if is_open(episodes, masking):
        cusum.force(episodes.evidence[AF], False, episodes.changed[masking])
        cusum.force(episodes.evidence[FLUTTER], False, episodes.changed[masking])
    elif beat.af_due and own.stale:
        own.stale, own.is_suspected = own.stale - 1, beat.af_by_intervals > _SUSPECTED
    elif beat.af_due and is_sure(rhythm):
        own.is_suspected = beat.af_by_intervals > _SUSPECTED
        _add_scores(episodes, rhythm.runs, beat)


@inline_kernel
def note_break(own: Af, rhythm: Rhythm) -> None:
    """Call this on every window."""
    episodes = rhythm.episodes
    is_arrest = (
        is_open(episodes, VF) or is_open(episodes, ASYSTOLE) or episodes.priorities[VT] == HIGH
    )
    if is_arrest or quality.is_down(rhythm.quality, episodes.now):
        own.stale = SETTLING


@inline_kernel
def hides_p_waves(episodes: OpenEpisodes) -> bool:
    """In flutter and AF, and as soon as the evidence for AF begins to add up."""
    af, flutter = episodes.evidence[AF], episodes.evidence[FLUTTER]
    return bool(af.on or af.total or flutter.on)


@inline_kernel
def is_possible(own: Af, episodes: OpenEpisodes) -> bool:
    return bool(own.is_suspected or hides_p_waves(episodes))


@inline_kernel
def _add_scores(episodes: OpenEpisodes, recent: Runs, beat: BeatRow) -> None:
    af, flutter, now = episodes.evidence[AF], episodes.evidence[FLUTTER], episodes.now
    lag = age(recent.times[min(_LAG, recent.count - 1)], now)
    cusum.add_score(flutter, beat.flutter, (0, _FLUTTER_STARTS, lag), (0, _ENDS, lag), now)
    if flutter.on:  # with varying conduction, its intervals are those of AF
        cusum.force(af, False, flutter.since)
    elif beat.af == NO_SCORE:
        rule = 0, _BY_INTERVALS, lag
        cusum.add_score(af, beat.af_by_intervals, rule, rule, now)
    else:
        cusum.add_score(af, beat.af, (_AF_PASSES, _AF_STARTS, lag), (0, _ENDS, lag), now)


ON_BEAT = Part(table(AF, FADES), table(FLUTTER, FADES, when_shown(LOW)), table(AF, when_shown(LOW)))
