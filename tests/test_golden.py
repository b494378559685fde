"""A system's numbers change only with a version, or stores would serve results of older code."""

import pytest

from support import golden
from wordbench.pipeline.config import recipes

# Its numbers are those of another package's model.
PRETRAINED = {"pocketsphinx"}


@pytest.fixture(scope="module")
def made_up_speech(tmp_path_factory):
    return golden.write_corpus(tmp_path_factory.mktemp("golden"))


@pytest.mark.parametrize("system", sorted(recipes.built_in("systems").keys() - PRETRAINED))
def test_training_gives_the_recorded_costs(system, made_up_speech):
    now, then = golden.measure(system, made_up_speech), golden.recorded(system)
    assert now["versions"] == then["versions"], f"Run: make golden SYSTEMS={system}"
    assert golden.same_costs(now, then), "Other numbers need a higher version."
