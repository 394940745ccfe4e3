"""Arrests that could pass for something milder, after the beats of real patients."""

from itertools import product

import numpy as np
import pytest

from beatline import LEAD_OFF, Limits, analyze
from beatline.core.schema import LIMITS
from beatline_sim.scenario import parse, perform
from troubles import (
    ONSET,
    PATIENTS,
    ecg,
    fibrillation,
    lasting_alarm,
    lead_off,
    own_p_waves,
    p_waves,
    quiet,
    then,
    tone,
)

FIBRILLATING = (
    "cu01",
    "cu05",
    "cu06",
    "cu07",
    "cu10",
    "cu11",
    "cu13",
    "cu15",
    "cu19",
    "cu22",
    "cu29",
    "cu33",
)
SLOW_FLUTTER = "cu15", "cu29"  # under 180 a minute, and so as well a VT
needs_data = pytest.mark.usefixtures("data")


@needs_data
@pytest.mark.parametrize(("fs", "gain"), [(360, 1), (128, 2), (500, 0.5)])
def test_p_waves_alone_are_an_asystole(fs, gain):
    late = []
    for number in PATIENTS:
        for kind, waves in enumerate([p_waves(50, fs), own_p_waves(number, 50, fs)]):
            signal = gain * then(ecg(number, fs=fs), quiet(50, fs) + waves)
            late += [(number, kind)] * int(lasting_alarm(signal, fs, "asystole") > 7)
    assert late == []


@needs_data
def test_sharp_p_waves_are_no_beats_when_the_level_has_been_forgotten():
    waves = quiet(90, 360) + p_waves(90, 360, spread=0.018)
    for number in PATIENTS:
        assert lasting_alarm(then(ecg(number), waves), 360, "asystole") <= 7, number


@needs_data
@pytest.mark.parametrize("fs", [200, 360])
def test_a_fine_vf_is_no_asystole(fs):
    late = []
    for index, (record, size) in enumerate(product(FIBRILLATING, (0.2, 0.3))):
        wave = fibrillation(record, 20, fs, size) + quiet(20, fs) / 2
        episodes = analyze(then(ecg(PATIENTS[index % len(PATIENTS)], fs=fs), wave), fs).episodes
        names = ("vf", "vt") if record in SLOW_FLUTTER else "vf"
        raised = min(episodes.reported[np.isin(episodes.name, names)], default=np.inf)
        late += [(record, size)] * int(raised > ONSET + 10 or "asystole" in episodes.name)
    assert len(late) <= 1  # of 24


@needs_data
@pytest.mark.parametrize(("fs", "hertz"), list(product((130, 200, 1000), (50, 59.8))))
def test_an_asystole_under_the_hum_that_was_there_before(fs, hertz):
    for number, size in zip(PATIENTS, (0.03, 0.1, 0.5, 3), strict=False):
        hum = tone(hertz, size, ONSET + 40, fs)
        hum[: (ONSET - 10) * fs] = 0
        assert lasting_alarm(then(ecg(number, fs=fs), quiet(40, fs)) + hum, fs, "asystole") <= 7


@pytest.mark.parametrize("delay", [0, 8])
def test_hum_that_starts_with_a_vf_or_in_it_hides_nothing(delay):
    signal = perform(parse(f"sinus:{ONSET},vf:30")).signal
    signal[(ONSET + delay) * 200 :] += tone(50, 1, 30 - delay, 200)
    assert lasting_alarm(signal, 200, "vf") <= 7
    assert analyze(signal, 200).spans.end.max() > ONSET + 29


@pytest.mark.parametrize("scene", ["vt:20:170", "smooth_vt:20", "vf:20", "asystole:20"])
def test_an_arrest_that_starts_during_a_lead_off(scene):
    episodes = analyze(perform(parse(f"sinus:40,lead_off:5,{scene}")).signal, 200).episodes
    name = scene.partition(":")[0].removeprefix("smooth_")
    assert min(episodes.reported[episodes.name == name], default=np.inf) < 45 + 7


@needs_data
@pytest.mark.parametrize("number", [106, 119, 124])
def test_a_vt_of_the_patients_own_pvcs_that_starts_during_a_lead_off(number):
    signal = ecg(number, 0, 900)
    beats = analyze(signal, 360).beats
    peak = round(beats.time[beats.label == "V"][2] * 360)
    cycle = signal[peak - 40 : peak + 110]
    cycle = cycle - np.linspace(cycle[0], cycle[-1], len(cycle))
    signal = np.concatenate([signal[: 60 * 360], lead_off(5, 360), np.tile(cycle, 50)])
    episodes = analyze(signal, 360).episodes
    assert min(episodes.reported[episodes.name == "vt"], default=np.inf) < 65 + 7


OWN_LIMITS = {"vf": (), "asystole": ("asystole",), "vt": ("vt", "vt_beats", "sustained_vt")}


@pytest.mark.parametrize("limit", [name for name in LIMITS if name != "asystole_from_start"])
def test_no_limit_hides_a_graver_episode(limit):
    script = "sinus:20,asystole:3.2,sinus:20,asystole:4.5,sinus:20,vt:8:160,sinus:10,vf:12,sinus:9"
    signal = perform(parse(script)).signal

    def grave(limits):
        names = analyze(signal, 200, limits=limits).spans.name.tolist()
        return [name for name in names if name in OWN_LIMITS and limit not in OWN_LIMITS[name]]

    assert {"vf"} < set(grave(Limits()))
    for value in (LIMITS[limit].lowest, LIMITS[limit].highest, 6)[: 2 + (limit == "pause")]:
        assert grave(Limits(**{limit: value})) == grave(Limits())


SCENES = {
    "vf": "vf:15",
    "vt": "vt:15",
    "tachy": "sinus:15:160",
    "asystole": "asystole:15",
    "brady": "sinus:20:30",
    "af": "af:60",
}


@pytest.mark.parametrize("outage", [None, np.nan, LEAD_OFF, 0.0, 5.0])
@pytest.mark.parametrize("name", SCENES)
def test_an_episode_is_interrupted_when_the_watching_stops(name, outage):
    whole = perform(parse(f"sinus:20,{SCENES[name]}")).signal
    for cut in range(100, 228, 16):  # at each phase of a window
        signal = np.append(whole[:-cut], [] if outage is None else np.full(15 * 200, outage))
        result = analyze(signal, 200)
        assert result.episodes.state[result.episodes.name == name][-1] == "interrupted", cut
        assert result.spans.interrupted[result.spans.name == name][-1]


@pytest.mark.parametrize("name", SCENES)
def test_an_episode_ends_when_the_rhythm_changes(name):
    result = analyze(perform(parse(f"sinus:20,{SCENES[name]},sinus:60")).signal, 200)
    assert name in result.spans.name
    assert "interrupted" not in result.episodes.state


def noisy(*spells):
    signal = perform(parse("sinus:120")).signal
    for start, end in spells:
        signal[start * 200 : end * 200] += np.random.default_rng(0).normal(
            0, 1, (end - start) * 200
        )
    return analyze(signal, 200).quality


@pytest.mark.parametrize("spells", [[(20, 60)], [(20, 32), (37, 49), (54, 60)]])
def test_long_noise_is_a_technical_alarm(spells):
    quality = noisy(*spells)
    assert quality.reported[quality.state == "unreadable"] == pytest.approx([44], abs=5)
    assert (quality.state[-1], quality.time[-1]) == ("good", pytest.approx(60, abs=3))
    assert quality.reported[-1] < 72


def test_shorter_noise_is_none():
    assert set(noisy((20, 32), (60, 72)).state) == {"good", "noisy"}
