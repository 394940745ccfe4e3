import pytest

from beatline_models import compact_svm
from support import write_script


@pytest.fixture(scope="module")
def ward(tmp_path_factory, request):
    """Two patients who follow the SCRIPT of the test's module."""
    folder = tmp_path_factory.mktemp("ward")
    for seed, name in enumerate(("ann", "bo")):
        write_script(folder, name, request.module.SCRIPT, seed)
    return folder


@pytest.fixture
def briefly(monkeypatch):
    """The SVMs take a few steps, for a test that does not need a good model."""
    draw = compact_svm._draw
    monkeypatch.setattr(compact_svm, "_draw", lambda yes, weights, _, r: draw(yes, weights, 20, r))
