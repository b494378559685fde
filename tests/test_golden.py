"""A system's numbers change only with a version, or stores would serve results of older code."""

import os
import subprocess
import sys

import numpy as np
import pytest

from support import golden
from wordbench.pipeline.config import recipes
from wordbench.stages.recognizers.fuzzy.automata import Automata
from wordbench.stages.recognizers.fuzzy.describer import Describer
from wordbench.stages.recognizers.fuzzy.memberships import first_edges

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


def test_the_portable_code_gives_them_too():
    """Without fused multiply-adds and wide vectors sums round otherwise, which must not matter."""
    portable = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "recorded or near_ties"]
    run = subprocess.run(command, env=portable, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_near_ties_between_fuzzy_segmentations_fall_the_same_way():
    """Plateaus of possibility give equal covers, and no last digit may choose among them."""
    random = np.random.default_rng(0)
    describer = Describer(Automata(exact_ties=True), first_edges())
    for _ in range(100):
        inputs = random.choice([0, 0, 0.3, 0.7, 1], (8, 12)).repeat(random.integers(1, 9, 12), 1)
        offsets = np.array([0, inputs.shape[1]])
        one, other = (describer.describe(inputs * scale, offsets) for scale in (1, 1 - 1e-13))
        assert one.spans.tolist() == other.spans.tolist()
        assert one.possibilities == pytest.approx(other.possibilities)
