import json

import numpy as np
import pytest

from beatline import analyze
from beatline.engine.plan import make_plan
from beatline_sim.patient import synthesize
from beatline_sim.scenario import Scene, perform
from support import beatline

FS = 200
STRIPS = {
    "sinus": lambda: synthesize(30).signal,
    "af": lambda: perform([Scene("af", 30, 95)], FS).signal,
    "other": lambda: synthesize(30, pattern="NNV").signal,
    "unreadable": lambda: np.full(30 * FS, np.nan),
}


@pytest.mark.parametrize("verdict", STRIPS)
def test_each_verdict(verdict):
    assert analyze(STRIPS[verdict](), FS).verdict == verdict


@pytest.mark.parametrize(
    ("samples", "verdict"), [(1799, None), (1800, "sinus"), (24_000, "sinus"), (24_001, None)]
)
def test_only_a_short_recording_has_one(samples, verdict):
    assert analyze(synthesize(125).signal[:samples], FS).verdict == verdict


@pytest.mark.parametrize("settings", [{"classifier": "rules"}, {"method": "qrs"}])
def test_there_is_none_without_the_rhythm_stage(settings):
    assert analyze(STRIPS["sinus"](), FS, **settings).verdict is None


def test_it_never_contradicts_the_events_and_blocks_do_not_change_it():
    whole, random, seen = perform().signal, np.random.default_rng(0), set()
    for _ in range(80):
        signal = whole[random.integers(len(whole) - 2000) :][: random.integers(2000, 6000)]
        signal = signal + random.normal(0, random.choice([0, 0.05, 1]), len(signal))
        result = analyze(signal, FS)
        names, labels = set(result.episodes.name), set(result.beats.label)
        seen.add(result.verdict)
        if names & {"vf", "vt", "asystole"}:
            assert result.verdict == "other"
        else:
            assert (result.verdict == "af") == ("af" in names)
        if result.verdict == "sinus":
            assert (names, labels - {"Q"}) == (set(), {"N"})
        if result.verdict == "unreadable":
            assert "Q" in labels or len(result.beats) < 3 or set(result.quality.state) != {"good"}
        run = make_plan().start_recording(FS, "mV")
        for block in np.array_split(signal, 23):
            run.push(block)
        assert run.finish().verdict == result.verdict
    assert len(seen) == 4


def test_run_and_report_show_it(tmp_path):
    np.save(strip := tmp_path / "strip.npy", STRIPS["af"]())
    result = beatline("run", strip, "--fs", FS, "--json")
    assert "verdict: af" in result.stderr
    assert all("time" in json.loads(line) for line in result.stdout.splitlines())
    beatline("report", strip, "--fs", FS, "--out", page := tmp_path / "strip.html")
    assert "Verdict: atrial fibrillation" in page.read_text()
