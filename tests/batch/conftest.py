import pytest
import typer

from batch_parts import Traps
from beatline.batch.analysis import analyze_recording
from beatline.batch.processes import Processes
from beatline.cli.commands.batch import batch


@pytest.fixture
def traps(tmp_path):
    return Traps(tmp_path / "traps")


@pytest.fixture
def here(monkeypatch):
    """The command with no processes, which take seconds to start: its status, and what it read."""

    def run(folder, out, **options):
        read = []

        def analyze(processes, name):
            read.append(name)
            return analyze_recording(processes._job, processes._job.settings.make_plan(), name)

        with monkeypatch.context() as patch, pytest.raises(typer.Exit) as end:  # noqa: PT012
            patch.setattr(Processes, "analyze", analyze)
            batch(folder, out, **options)
        return end.value.exit_code, sorted(read)

    return run
