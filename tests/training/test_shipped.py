"""The shipped models fit each other and the core. If one of these fails, run `make models`."""

import pytest

from beatline.cli.recipes import RECIPES
from beatline.engine.plan import make_plan
from beatline.training.probe import PROBED, probe
from beatline_models.inference import shipped


@pytest.mark.parametrize("name", RECIPES)
def test_each_was_trained_on_the_shipped_upstream_models(name):
    upstream = {other: shipped(other).checksum for other in RECIPES[name].upstream}
    assert shipped(name).card.made_from["upstream"] == upstream


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("name", PROBED)
def test_no_feature_has_moved_since_they_were_trained(name):
    assert probe(name, make_plan(), print) == shipped(name).card.made_from["probe"]
