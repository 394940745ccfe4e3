"""Kim and others (2016): a forest classifies nine measures of heart rate variability.

The measures are those of the `hrv` event. The paper takes them over all intervals, ectopic or not.
"""

from beatline.core.stages import Profile
from beatline.engine import hrv
from beatline.engine.beat_loops import LOOPS
from beatline.engine.methods import Method
from beatline.engine.models import FeatureSet

KIM = "kim2016"
METHOD = Method(
    LOOPS[Profile.WHOLE], has_rhythm=True, own_model=FeatureSet(KIM, hrv.NAMES, hrv.VERSION, (1,))
)
