import pytest

from beatline_models import compact_svm


@pytest.fixture
def briefly(monkeypatch):
    """The SVMs take a few steps, for a test that does not need a good model."""
    draw = compact_svm._draw
    monkeypatch.setattr(compact_svm, "_draw", lambda yes, weights, _, r: draw(yes, weights, 20, r))
