"""The features, and what is kept to work them out."""

from beatline.core.base.kernel import Struct

from .beat_features import BeatFeatures
from .irregularity import Irregularity
from .surroundings import Surroundings
from .windows import Windows


class Features(Struct):
    """All zeros is the state before the first sample."""

    beat: BeatFeatures
    surroundings: Surroundings
    irregularity: Irregularity
    windows: Windows
