"""A couplet: two ventricular beats in a row. It is told once a third has failed to come."""

from beatline.core.base.kernel import inline_kernel
from beatline.core.rhythm.open_episodes import is_open
from beatline.core.rhythm.state import Rhythm, is_sure
from beatline.core.schema import CLOSED, COUPLET, LOW, VT

from .table import OPEN, SHUT, Transition, always, beats_ago, table


@inline_kernel
def _is_pair(rhythm: Rhythm) -> bool:
    return rhythm.runs.v_before == 2 and is_sure(rhythm) and not is_open(rhythm.episodes, VT)


ON_BEAT = table(
    COUPLET,
    Transition(SHUT, _is_pair, LOW, beats_ago(2)),
    Transition(OPEN, always, CLOSED, beats_ago(1)),
)
