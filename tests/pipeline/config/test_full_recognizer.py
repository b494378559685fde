"""The worked example of docs/recognizer.md."""

import re
import shlex
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from support.speech import predictions, wordbench
from wordbench.pipeline import (
    FEATURES,
    Context,
    Example,
    Vocabulary,
    load_model,
    load_run,
    run_file,
)
from wordbench.stages.training import combine

GUIDE = (Path(__file__).parents[3] / "docs/recognizer.md").read_text(encoding="utf-8")


def block(language):
    return re.search(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)[1]


@pytest.fixture(autouse=True)
def saved_example(tmp_path, monkeypatch):
    (tmp_path / "states.py").write_text(block("python"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("states", None)


def test_its_commands_evaluate_it_and_save_it_with_its_front_end(corpus):
    for line in block("sh").splitlines():
        done = wordbench(*shlex.split(line.replace("CORPUS", str(corpus)))[1:])
        assert done.returncode == 0, done.stderr
    result = load_run("run")
    assert len(result.evaluations) == 4
    assert min(evaluation.accuracy for evaluation in result.evaluations) > 0.8
    assert predictions(run_file("run/experiment.toml")) == predictions(result)
    model = load_model("states.model", allow_plugins=True)
    assert model.system.recognizer.features.bands == 30
    assert model.recognize(corpus / "voice01/000_0.wav")[0].word == "left"


def test_its_step_adds_up_over_batches_and_leaves_an_unheard_word_unranked():
    states = import_module("states")
    step, context = states.EstimateStates(states=2), Context(Vocabulary(("a", "b")), 8000, 1)
    clips = [("a", [0, 10]), ("other", [99, 99]), ("a", [2, 12])]
    batches = [[Example({FEATURES: np.float32(x)[:, None]}, word, 0)] for word, x in clips]
    total = combine([step.collect({}, batch, context) for batch in [[], *batches]])
    model = step.update({}, total, context)
    assert model["means"][0].ravel().tolist() == [1, 11]
    costs = states.StateMatcher(model).costs([batches[0][0].streams], None)
    assert costs[0] == pytest.approx([1, np.inf], abs=1e-4)


def test_it_takes_a_pretrained_encoder(corpus, tiny):
    encoder = f"encoder.model={tiny('whisper')}"
    done = wordbench(
        "evaluate", corpus, "--out", "run", "--system", "states:EvenStates", "--set", encoder
    )
    assert done.returncode == 0, done.stderr
    assert load_run("run").best.pretrained
