"""All that is known of the heart's beats, whichever lead showed them."""

from beatline.core.base.kernel import Int16, Int32, Struct
from beatline.core.base.reports import Reports

from .candidate_network import CandidateNetwork
from .decision import Decision
from .hidden_beats import HiddenBeats
from .regularity import Regularity
from .rr_model import RrModel
from .sinus import Sinus
from .threshold_detector import ThresholdDetector
from .timing import Timing


class Conduction(Struct):
    """What `atria` found in the interval after the last beat."""

    p_wave: Int16  # samples after the beat; 0 for none
    is_pause: Int16
    in_a_row: Int16  # intervals before it that had one


class Heart(Struct):
    """All zeros is the state before the first sample."""

    decision: Decision
    rr_model: RrModel
    hidden_beats: HiddenBeats
    candidate_network: CandidateNetwork
    threshold_detector: ThresholdDetector
    timing: Timing
    sinus: Sinus
    regularity: Regularity
    conduction: Conduction
    reports: Reports
    is_pvc: Int32  # the last beat, by the rules
