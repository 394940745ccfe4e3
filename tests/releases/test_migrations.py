"""A later version may change the state's records, and still open what a release stored."""

import numpy as np
import pytest

from beatline import Detector
from beatline.core.base.kernel import record
from beatline.engine.state import migrations, saved
from beatline.engine.workspace import blank
from support import STORED

STATE = (STORED / "release-2" / "detector-default.gz").read_bytes()


def changed(kind, path, change):
    fields = {name: kind[name] for name in kind.names}
    if path:
        return record(**fields | {path[0]: changed(kind[path[0]], path[1:], change)})
    change(fields)
    return record(**fields)


def later_timing(fields):
    """One field is new, one has another name, and one is gone."""
    fields["pr"], fields["sinus_rr"] = np.int32, fields.pop("normal_rr")
    del fields["category"]


def later_episodes(fields):
    fields["priorities"] = np.int16, fields["priorities"].shape[0] + 2


def to_later_format(fields):
    migrations._move(fields, "beat_stage.core.heart.timing.", {"normal_rr": "sinus_rr"})
    migrations._drop(fields, "beat_stage.core.heart.timing.", "category")


@pytest.fixture
def stages(monkeypatch):
    now = saved.stages_of(Detector.restore(STATE)._stream)
    monkeypatch.setattr(saved, "FORMAT", migrations.FORMAT + 1)
    beats = changed(now["beat_stage"].dtype, ["core", "heart", "timing"], later_timing)
    rhythm = changed(now["rhythm_stage"].dtype, ["core", "rhythm", "episodes"], later_episodes)
    return now, {"beat_stage": blank(beats), "rhythm_stage": blank(rhythm)}


def test_a_migration_of_two_lines_opens_the_stored_state(stages, monkeypatch):
    monkeypatch.setattr(migrations, "_MIGRATIONS", (*migrations._MIGRATIONS, to_later_format))
    saved.fill(stages[1], saved.unpack(STATE))
    now, later = (each["beat_stage"]["core"][0] for each in stages)
    assert later["heart"]["timing"]["sinus_rr"] == now["heart"]["timing"]["normal_rr"] > 0
    assert later["heart"]["timing"]["pr"] == 0
    assert later["lead"] == now["lead"]
    now, later = (each["rhythm_stage"]["core"]["rhythm"]["episodes"][0] for each in stages)
    assert now["priorities"].any()
    assert later["priorities"].tolist() == [*now["priorities"], 0, 0]


def test_a_field_that_a_migration_forgets_is_not_lost_in_silence(stages):
    with pytest.raises(LookupError, match=r"timing\.(normal_rr|category)"):
        saved.fill(stages[1], saved.unpack(STATE))
