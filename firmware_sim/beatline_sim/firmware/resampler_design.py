"""From a device's rate to the constants and the state that `core.base.resampler` takes."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from beatline.core.base import resampler
from beatline.core.base.units import RATE
from beatline.engine.resampling import exact_ratio, full_reach, windowed_sinc
from beatline.engine.settings import check_rate

_ENTRIES_PER_LOBE = 16  # straight lines between them are within 0.2% of the sinc's peak
# Inputs. It keeps the state under 150 bytes, and cuts the filter short above 1133 Hz: what would
# fold into the ECG's band is then 38 dB down at the highest rate, in place of 55.
_LONGEST_REACH = 17


def state_type(fs: float) -> np.dtype[np.void]:
    return resampler.Resampler.sized(recent=2 * _reach(_ratio(fs)))


def design(fs: float) -> NDArray[np.void]:
    """One `resampler.Design`."""
    ratio = _ratio(fs)
    reach, stretch = _reach(ratio), _stretch(ratio)
    # Where the outputs have few phases, each has entries of its own.
    phases = min(ratio.denominator, math.ceil(_ENTRIES_PER_LOBE / stretch))
    later = windowed_sinc(reach, stretch, phases)[:, reach:]  # the earlier taps are their mirror
    weights = [*later[:0:-1].T.ravel(), later[0, -1], 0]
    made = np.zeros(1, resampler.Design.sized(weights=len(weights)))
    made["input_period"], made["output_period"] = ratio.denominator, ratio.numerator
    made["phases"], made["weights"] = phases, np.rint(np.ldexp(weights, resampler.WEIGHT_BITS))
    return made


def _ratio(fs: float) -> Fraction:
    """Inputs to an output. Exact for a rate in hundredths of a hertz, and else within 2 ppm."""
    ratio = exact_ratio(check_rate(fs), RATE)
    if ratio > 1:
        return 1 / (1 / ratio).limit_denominator(resampler.MOST_STEPS)
    return ratio.limit_denominator(resampler.MOST_STEPS)


def _stretch(ratio: Fraction) -> float:
    return max(float(ratio), 1.0)


def _reach(ratio: Fraction) -> int:
    return min(full_reach(_stretch(ratio)), _LONGEST_REACH)
