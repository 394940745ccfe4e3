"""From a device's rate to the constants and the state that `core.base.resampler` takes."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from beatline.core.base import resampler
from beatline.core.base.units import RATE
from beatline.engine.resampling import exact_ratio, full_reach, weight_table
from beatline.engine.settings import check_rate

# Inputs. It keeps the state under 150 bytes, and cuts the filter short above 1133 Hz: what would
# fold into the ECG's band is then 38 dB down at the highest rate, in place of 55.
_LONGEST_REACH = 17


def state_type(fs: float) -> np.dtype[np.void]:
    return resampler.Resampler.sized(recent=2 * _reach(_ratio(fs)))


def design(fs: float) -> NDArray[np.void]:
    """One `resampler.Design`."""
    ratio = _ratio(fs)
    phases, weights = weight_table(ratio, _reach(ratio))
    made = np.zeros(1, resampler.Design.sized(weights=len(weights)))
    made["input_period"], made["output_period"] = ratio.denominator, ratio.numerator
    made["phases"], made["weights"] = phases, weights
    return made


def _ratio(fs: float) -> Fraction:
    """Inputs to an output. Exact for a rate in hundredths of a hertz, and else within 2 ppm."""
    ratio = exact_ratio(check_rate(fs), RATE)
    if ratio > 1:
        return 1 / (1 / ratio).limit_denominator(resampler.MOST_STEPS)
    return ratio.limit_denominator(resampler.MOST_STEPS)


def _reach(ratio: Fraction) -> int:
    return min(full_reach(ratio), _LONGEST_REACH)
