"""A beat's label is decided here, once. What comes before only proposes, and nothing changes it."""

from beatline.core.base.kernel import inline_kernel
from beatline.core.base.reports import BeatRow
from beatline.core.base.units import octaves
from beatline.core.schema import AF, NORMAL, SUPRAVENTRICULAR, UNREADABLE, VENTRICULAR

from .episodes.af import Af
from .episodes.vt import Vt
from .open_episodes import OpenEpisodes, is_open

_RECURRING_P = octaves(0.3125)  # of likeness; with such P waves it may be atrial ectopy after all


@inline_kernel
def accept_proposal(beat: BeatRow) -> None:
    """For a profile that knows nothing of the rhythm."""
    beat.label = beat.proposal


@inline_kernel
def decide(beat: BeatRow, episodes: OpenEpisodes, vt: Vt, af: Af) -> None:
    label = beat.proposal
    if vt.cycle and not beat.is_cut:
        label = VENTRICULAR
    elif label == SUPRAVENTRICULAR:
        # No beat is early in a rhythm that keeps no time.
        no_ectopy = af.is_plain or beat.p_constancy < _RECURRING_P
        if beat.on_time or (is_open(episodes, AF) and no_ectopy):
            label = NORMAL
    elif label == NORMAL or (label == UNREADABLE and beat.least_label != NORMAL):
        label = beat.least_label
    beat.label = label
