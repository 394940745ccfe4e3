import pytest

from batch_parts import Traps, run_here


@pytest.fixture
def traps(tmp_path):
    return Traps(tmp_path / "traps")


@pytest.fixture
def here():
    return run_here
