"""All that is known of one lead."""

from beatline.core.base.clocks import aged
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import Array, Int32, Struct, array, inline_kernel
from beatline.core.base.shapes import SLOTS

from .alignment import Alignment
from .atrial.bare_p import BareP
from .atrial.blocked_p import BlockedP
from .atrial.flutter_waves import FlutterWaves
from .atrial.steps import Stretch
from .atrial.t_wave import TWave
from .averaged.beat import AveragedBeat
from .candidates import Candidates
from .envelope_peaks import EnvelopePeaks
from .fiducial import Fiducial, LastWave
from .gaps import Gaps
from .mains import Mains
from .noise_level import Background, NoiseLevel
from .normal_beat import NormalBeat, NormalSize
from .p_wave import PWave
from .pacing import Pacing
from .signal_level import SignalLevel
from .template_stats import FeatureMeans, TemplateStats
from .templates import Templates
from .trigger import Trigger
from .waveform import Hops, Scratch
from .waves import Waves


class Lead(Struct):
    """All zeros is the state before the first sample."""

    filters: Filters
    noise_level: NoiseLevel
    signal_level: SignalLevel
    gaps: Gaps
    pacing: Pacing
    trigger: Trigger
    doubt: Int32  # 0, unless the electrodes may have moved: see `relearning`
    # The waves that may be beats.
    envelope_peaks: EnvelopePeaks
    candidates: Candidates
    fiducial: Fiducial
    alignment: Alignment
    last_wave: LastWave
    # The last beat, and what the beats so far were like.
    waves: Waves
    templates: Templates
    template_stats: TemplateStats
    by_template: Array[FeatureMeans] = array(SLOTS + 1)  # laid out as `template_stats` is
    normal_beat: NormalBeat
    normal_size: NormalSize
    p_wave: PWave
    background: Background
    t_wave: TWave
    bare_p: BareP
    blocked_p: BlockedP
    flutter_waves: FlutterWaves
    stretch: Stretch
    averaged_beat: AveragedBeat
    # The signal as a whole.
    hops: Hops
    mains: Mains
    scratch: Scratch


@inline_kernel
def age_stamps(lead: Lead) -> None:
    now = lead.filters.now
    lead.filters.gap_edge_at = aged(lead.filters.gap_edge_at, now)
    lead.candidates.mask_time = aged(lead.candidates.mask_time, now)
    lead.last_wave.time = aged(lead.last_wave.time, now)
