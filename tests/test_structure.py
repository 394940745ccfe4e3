"""The rules of docs/architecture.md that keep a new lead, wave or rhythm in one place."""

import ast
import re
import subprocess
import sys
from collections import Counter

import pytest

from beatline.core import pipeline, schema
from beatline.core.base.kernel import Int32, Struct
from beatline.core.base.reports import BeatFields
from beatline.core.rhythm import open_episodes
from beatline.core.stages import Block, Profile, Wiring, select, stage
from beatline.gateway.hospital import codes
from beatline_sim.firmware import schedule
from support import ROOT

LIBRARY = ROOT / "stream" / "beatline"
SOURCES = [
    path for root in ("stream", "models", "firmware_sim") for path in (ROOT / root).rglob("*.py")
]


def stages(steps):
    for step in steps:
        yield from stages(step.heads + step.body) if isinstance(step, Block) else [step]


def stages_of(profile):
    return list(stages(select([*pipeline.STAGES, pipeline.ENDING], profile, {})))


def test_imports_run_one_way_with_no_exception():
    assert "ignore" not in (ROOT / "pyproject.toml").read_text().partition("[tool.importlinter]")[2]
    code = "from importlinter.cli import lint_imports; exit(lint_imports(no_cache=True))"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "No cycles KEPT" in done.stdout


def test_no_folder_is_crowded():
    modules = Counter(path.parent for path in SOURCES)
    assert modules[LIBRARY] <= 10
    assert {folder: count for folder, count in modules.items() if count > 20} == {}


def test_only_the_compiler_reaches_into_numba():
    private = re.compile(r"numba\.(core|extending)|llvmlite")
    assert {path.parent for path in SOURCES if private.search(path.read_text())} == {
        LIBRARY / "engine" / "compiler"
    }


def test_one_file_sets_a_beats_label():
    def sets_it(path):
        return any(
            isinstance(getattr(node, "ctx", None), ast.Store)
            and re.search(r"""(\.label|\['label'\])$""", ast.unparse(node))
            for node in ast.walk(ast.parse(path.read_text()))
        )

    setters = [p for p in LIBRARY.rglob("*.py") if "label" in p.read_text() and sets_it(p)]
    assert setters == [LIBRARY / "core" / "rhythm" / "label.py"]


@pytest.mark.parametrize("name", schema.EPISODES)
def test_each_episode_has_a_start_an_end_and_a_hospital_code(name):
    code = list(schema.EPISODES).index(name)
    moves = {s.kernel for s in stages_of(Profile.WHOLE) if s.arguments.get("name") == code}
    assert {open_episodes.start, open_episodes.end} <= moves
    assert codes.mdc({"name": name, "state": "start"})


def test_only_the_tables_start_and_end_episodes():
    calls = re.compile(r"(?<!def )(?<![\w.])(?:open_episodes\.)?(?:start|end)\(")
    callers = [
        path.name for path in (LIBRARY / "core").rglob("*.py") if calls.search(path.read_text())
    ]
    assert callers == ["open_episodes.py"]


def test_the_cores_beat_holds_what_the_schema_reads():
    assert {each.source for each in schema.readings(schema.Beat).values()} == set(
        BeatFields.fields()
    )


def test_a_profile_without_models_has_no_stage_that_needs_one():
    for profile in Profile.PEAKS, Profile.RULES:
        modules = {each.kernel.__module__.rpartition(".")[2] for each in stages_of(profile)}
        assert "trigger" in modules
        assert not modules & {"candidate_network", "scoring", "windows", "monitoring"}


def test_every_stage_fits_one_push():
    turns = 16  # the most candidates, and the most gaps
    dearest = max(each.cost + turns * each.growth for each in stages_of(Profile.WHOLE))
    assert 10_000 < dearest <= schedule.BUDGET * schedule.COST_UNIT


class Counted(Struct):
    count: Int32


class Twice(Struct):
    one: Counted
    other: Counted


def count(counted: Counted):
    counted.count += 1


@pytest.mark.parametrize(("records", "places"), [({}, 0), ({"state": Twice}, 2)])
def test_a_stage_must_find_each_record_in_one_place(records, places):
    assert list(Wiring({"state": Counted}, {}).arguments(stage(count))) == ["state"]
    with pytest.raises(TypeError, match=f"finds {places} places for counted"):
        list(Wiring(records, {}).arguments(stage(count)))
