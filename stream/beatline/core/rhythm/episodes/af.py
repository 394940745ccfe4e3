"""Atrial fibrillation: from the scores that a model gives the last intervals and waves."""

from beatline.core.base import cusum
from beatline.core.base.arithmetic import ramp
from beatline.core.base.clocks import age
from beatline.core.base.cusum import margins
from beatline.core.base.kernel import Int16, Struct, inline_kernel
from beatline.core.base.reports import BeatRow
from beatline.core.base.units import MOST_COUNTED, octaves
from beatline.core.features.irregularity import INTERVALS_PER_SCORE
from beatline.core.rhythm.open_episodes import (
    OpenEpisodes,
    evidence_time,
    is_not_shown,
    is_open,
    is_shown,
)
from beatline.core.rhythm.runs import Runs
from beatline.core.rhythm.state import Rhythm, is_sure
from beatline.core.schema import AF, BIGEMINY, CLOSED, HIGH, LOW, VT

from .table import OPEN, SHUT, Transition, table

_NEEDS = margins(4)  # of evidence, to start or to end; chosen on the tuning records
# A recording may begin in AF, so less is needed until another rhythm has been seen for a while.
_NEEDS_AT_FIRST, _FIRST_SCORES, _NEED_GROWTH = margins(0.8), 10, margins(0.25)
_INTERVALS_HANDICAP = margins(0.2)  # they alone call more ectopy AF
_SUSPECTED, _PLAIN = margins(-0.2), margins(0.75)
_LAG = 2 * INTERVALS_PER_SCORE  # beats
# A P wave that keeps its shape speaks against AF, though never against a wholly random rhythm.
_STEADY_P = octaves(0.25), octaves(1.5)  # of likeness: a correlation of 0.2 to 0.65
_STEADY_P_WEIGHT = margins(0.04)  # for each step


class Af(Struct):
    scores: Int16  # so far
    is_suspected: Int16  # whether the intervals alone last looked like AF
    is_plain: Int16  # and whether, with the waves, they left no doubt


@inline_kernel
def weigh(own: Af, rhythm: Rhythm, beat: BeatRow) -> None:
    episodes = rhythm.episodes
    # In a sustained VT and in bigeminy, no interval says anything of the atria.
    masking = VT if episodes.priorities[VT] == HIGH else BIGEMINY
    if is_open(episodes, masking):
        cusum.force(episodes.evidence[AF], False, episodes.changed[masking])
    elif beat.af_due and is_sure(rhythm):
        _add_score(own, episodes, rhythm.runs, beat)


@inline_kernel
def is_possible(own: Af, episodes: OpenEpisodes) -> bool:
    return bool(episodes.evidence[AF].on or own.is_suspected)


@inline_kernel
def _add_score(own: Af, episodes: OpenEpisodes, recent: Runs, beat: BeatRow) -> None:
    lag = age(recent.times[min(_LAG, recent.count - 1)], episodes.now)
    own.scores = min(own.scores + 1, MOST_COUNTED)
    needed = min(_NEEDS_AT_FIRST + _NEED_GROWTH * max(own.scores - _FIRST_SCORES, 0), _NEEDS)
    own.is_suspected, own.is_plain = beat.af_by_intervals > _SUSPECTED, beat.af > _PLAIN
    score = beat.af
    if needed == _NEEDS:  # by now a random rhythm is AF, whatever the waves seem to show
        score = max(score, beat.af_by_intervals - _INTERVALS_HANDICAP)
    score -= _STEADY_P_WEIGHT * ramp(beat.p_constancy, *_STEADY_P)
    cusum.add_score(episodes.evidence[AF], score, (0, needed, lag), (0, _NEEDS, lag), episodes.now)


ON_BEAT = table(
    AF,
    Transition(OPEN, is_not_shown, CLOSED, evidence_time),
    Transition(SHUT, is_shown, LOW, evidence_time),
)
