"""A beat's label is decided here, once. What comes before only proposes, and nothing changes it."""

from beatline.core.base.kernel import inline_kernel
from beatline.core.base.reports import BeatRow
from beatline.core.schema import NORMAL, SUPRAVENTRICULAR, VENTRICULAR

from .episodes.af import hides_p_waves
from .episodes.vt import Vt
from .open_episodes import OpenEpisodes


@inline_kernel
def accept_proposal(beat: BeatRow) -> None:
    """For a profile that knows nothing of the rhythm."""
    beat.label = beat.proposal


@inline_kernel
def decide(beat: BeatRow, episodes: OpenEpisodes, vt: Vt) -> None:
    label = beat.proposal
    if vt.cycle and not beat.is_cut:
        label = VENTRICULAR
    elif label == SUPRAVENTRICULAR and (beat.is_sinus or hides_p_waves(episodes)):
        label = NORMAL  # the sinus node itself was early, or the rhythm keeps no time
    beat.label = label
