"""What a build is for, whatever its target: a profile and a sampling rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatline.core.base import blanker
from beatline.core.base.units import RATE
from beatline.core.stages import Profile

from . import resampler_design, state
from .targets import WHOLE


@dataclass(frozen=True)
class Variant:
    profile: str = WHOLE
    fs: float = RATE

    @property
    def is_whole(self) -> bool:
        return self.profile == WHOLE

    @property
    def stages(self) -> Profile:
        return Profile[self.profile.upper()]

    @property
    def resamples(self) -> bool:
        return self.fs != RATE

    @property
    def rate_text(self) -> str:
        """As C and people write it: 250, or 199.8."""
        return f"{self.fs:.10g}"

    def design(self) -> NDArray[np.void]:
        return resampler_design.design(self.fs)

    def pulse_design(self) -> NDArray[np.void]:
        return np.array([blanker.design_for(self.fs)], blanker.Design.dtype)

    def layout(self) -> np.dtype[np.void]:
        """Of its `state.Device`, with every field."""
        device = state.Device.sized(resampler=resampler_design.state_type(self.fs))
        return device if self.is_whole else state.narrowed(device)
