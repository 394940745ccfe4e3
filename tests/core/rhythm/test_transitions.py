"""The stages after the models, on scores and labels that no synthetic signal gives reliably."""

import pytest

from beatline.core import schema
from beatline.core.base.cusum import margins
from beatline.core.base.reports import BeatRow
from beatline.core.base.units import FINE_STEPS, HOP, octaves
from beatline.core.features.readability import CLEAR_BEAT
from beatline.core.features.windows import Window
from beatline.core.heart.hidden_beats import UNBROKEN
from beatline.core.schema import NORMAL, VENTRICULAR
from beatline.engine.plan import make_plan
from checked_integers import CheckedRecord
from kernels import take_beat, take_window


class Script:
    """Each step is a hop, with a window and perhaps a beat: 94 a minute, too slow for a VT."""

    def __init__(self):
        self.state = CheckedRecord.of(make_plan().start(200, "mV").rhythm_stage["core"][0])
        self.now = self.last_beat = 0
        for _ in range(10):
            self.step(NORMAL)

    def step(self, label=None, vt=-1, noise=-1):
        self.state.rhythm.episodes.now = self.now = self.now + HOP
        if label is not None:
            beat = CheckedRecord(BeatRow)
            beat.proposal, beat.rr = label, (self.now - self.last_beat) * FINE_STEPS
            beat.clarity, beat.hidden = CLEAR_BEAT, UNBROKEN
            take_beat(self.state, beat)
            self.last_beat = self.now
        window = CheckedRecord(Window)
        window.vf, window.vt, window.noise = margins(-1), margins(vt), margins(noise)
        window.jump = octaves(-4)  # a steady baseline
        window.beatless = window.confirmed_gap = self.now - self.last_beat
        take_window(self.state, window)
        self.state.rhythm.episodes.count = 0
        return self.state.rhythm.episodes.priorities[schema.VT]


@pytest.mark.parametrize(("label", "windows"), [(NORMAL, 6), (None, 4)])
def test_waves_like_a_vt_raise_it_sooner_when_no_beats_are_found(label, windows):
    script = Script()
    priorities = [script.step(label, vt=0.8) for _ in range(windows)]
    assert priorities == [*[schema.CLOSED] * (windows - 1), schema.HIGH]


def test_windows_that_only_lean_to_a_vt_raise_none_among_normal_beats():
    script = Script()
    assert {script.step(NORMAL, vt=-0.1) for _ in range(20)} == {schema.CLOSED}


@pytest.mark.parametrize(
    ("vt", "noisy_windows", "is_raised"), [(0, 1, True), (-1, 1, False), (0, 5, False)]
)
def test_a_run_that_the_waves_confirm_outweighs_doubt_but_not_noise(vt, noisy_windows, is_raised):
    script = Script()
    for _ in range(noisy_windows - 1):
        script.step(NORMAL, noise=1)
    script.step(VENTRICULAR, vt=vt)
    script.step(VENTRICULAR, noise=0.3)
    assert bool(script.step(VENTRICULAR)) == is_raised
