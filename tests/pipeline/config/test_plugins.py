"""Other people's recognisers, starting from the examples in docs/plugins.md."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support.speech import predictions, read_rows, wordbench, write_rows
from wordbench.pipeline import (
    InputError,
    Mel,
    StageError,
    evaluate,
    load_model,
    load_run,
    run_file,
    train,
)
from wordbench.storage.audio import read_audio

GUIDE = (Path(__file__).parents[3] / "docs/plugins.md").read_text(encoding="utf-8")
NEAREST, LOGISTIC, SPECTRUM = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)
MEAN = "nearest:NearestMean"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """A working directory that holds the guide's examples."""
    files = {"nearest": NEAREST, "logistic": LOGISTIC, "spectrum": SPECTRUM}
    for name, text in files.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for name in (*files, "mine", "kit", "kit.mean"):
        sys.modules.pop(name, None)


def subclass(here, body):
    (here / "mine.py").write_text(f"from nearest import *\nclass Mine(NearestMean):\n    {body}\n")
    return "mine:Mine"


def test_the_example_recognises_and_preselects(corpus, here):
    assert len(NEAREST.splitlines()) <= 32
    few, many = evaluate(corpus, system=MEAN, sweep={"frames": [1, 10]}).evaluations
    assert few.accuracy < many.accuracy > 0.8
    (behind,) = evaluate(corpus, preselect=f"{MEAN}:1").evaluations
    assert behind.preselection_recall == many.accuracy


def test_a_scikit_learn_model_is_stored_as_numbers(corpus, here):
    pytest.importorskip("sklearn")
    assert evaluate(corpus, system="logistic:Logistic").accuracy > 0.8


def test_a_front_end_replaces_the_built_in_one(corpus, here):
    settings = {"features.size": 512, "features.plugin": "spectrum:Spectrum"}
    result = evaluate(corpus, set=settings, out="run")
    assert result.evaluations[0].recipe["features"] == {"plugin": "spectrum:Spectrum", "size": 512}
    assert result.accuracy > 0.5
    assert predictions(run_file("run/experiment.toml")) == predictions(result)
    own, plugged = predictions(evaluate(corpus, sweep=["features.plugin=none,spectrum:Spectrum"]))
    assert own == predictions(evaluate(corpus))[0] != plugged != predictions(result)[0]


def test_code_and_settings_are_in_the_cache_key(corpus, here):
    name = subclass(here, "def unused(self): import script")
    (here / "script.py").write_text("raise SystemExit")
    first = evaluate(corpus, system=name)
    assert "match" not in evaluate(corpus, system=name).stage_seconds
    assert "train" in evaluate(corpus, system=name, set={"frames": 4}).stage_seconds
    (here / "nearest.py").write_text(NEAREST.replace("= np.square", "= -np.square"))
    edited = evaluate(corpus, system=name)
    assert (first.accuracy > 0.8, edited.accuracy) == (True, 0)
    assert "features" not in edited.stage_seconds
    assert first.versions[name] != edited.versions[name]


def test_a_file_reaches_workers_that_cannot_import_it(corpus, here):
    from distributed import Client, LocalCluster

    elsewhere = here / "elsewhere"
    elsewhere.mkdir()
    name = subclass(elsewhere, "pass")
    (here / "nearest.py").rename(elsewhere / "nearest.py")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, threads_per_worker=1) as cluster, Client(cluster) as client:
        sys.path.append(str(elsewhere))
        remote = evaluate(corpus, system=name, client=client, store="remote", out="run")
    assert predictions(remote) == predictions(evaluate(corpus, system=name))


def test_a_class_of_a_script_is_passed_as_it_is(corpus, here):
    call = (
        "from wordbench.pipeline import evaluate\n"
        f"run = lambda: evaluate({str(corpus)!r}, system=NearestMean)\n"
        "print(run().accuracy > 0.8)\n"
        "NearestMean.costs = lambda *_: np.zeros(4)\n"
        "print(run().accuracy)"
    )
    done = subprocess.run([sys.executable, "-c", NEAREST + call], capture_output=True, text=True)
    assert done.stdout == "True\n0.0\n", done.stderr


def test_an_entry_point_gives_a_package_a_short_name(corpus, here):
    files = {
        "kit/__init__.py": "",
        "kit/mean.py": NEAREST,
        "kit-1.dist-info/METADATA": "Name: kit\nVersion: 1\n",
        "kit-1.dist-info/entry_points.txt": "[wordbench.recognizers]\nmean = kit.mean:NearestMean",
    }
    for name, text in files.items():
        (here / name).parent.mkdir(exist_ok=True)
        (here / name).write_text(text)
    sys.path.append(str(here))
    short, long = predictions(evaluate(corpus, system=["mean", MEAN]))
    assert short == long
    with pytest.raises(InputError, match="did you mean mean"):
        evaluate(corpus, system="meen")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def costs(self, model, frames): 1 / 0", r"on voice\d+/000_0.wav: ZeroDivisionError"),
        ("def costs(self, model, frames): return [0, 1]", "one number for each of the 4 words"),
        ("def costs(self, model, frames): return [np.nan] * 4", "NaN"),
        ("def fit(self, *_): return {'model': object()}", "only numeric arrays"),
        ("def fit(self, *_): return self", "not a dictionary"),
    ],
)
def test_a_failure_names_the_plug_in_and_the_clip(corpus, here, body, message):
    with pytest.raises(StageError, match=f"The plug-in mine:Mine failed .*{message}"):
        evaluate(corpus, system=subclass(here, body), threads=1)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent:Thing", "no module absent"),
        ("random:Guess", "module of Python's own"),
        ("nearest:NearestMeen", "did you mean NearestMean"),
        ("spectrum:Spectrum", "subclass of wordbench's SimpleRecognizer"),
        ("nearest:SimpleRecognizer", "needs to define costs"),
    ],
)
def test_a_wrong_name_is_explained(corpus, here, name, message):
    with pytest.raises(InputError, match=message):
        evaluate(corpus, system=name)


def test_saved_files_import_no_plug_in_unasked(corpus, here):
    result = evaluate(corpus, system=MEAN, out="run")
    train(corpus, system=MEAN, out="model")
    (here / "nearest.py").write_text(NEAREST + "open('imported', 'w').close()\n")
    assert predictions(load_run("run")) == predictions(result)
    for refused in (lambda: load_model("model"), lambda: train("run")):
        with pytest.raises(InputError, match=f"{MEAN}.*--allow-plugins"):
            refused()
    assert not (here / "imported").exists()
    done = wordbench("recognize", "model", corpus / "voice01/003_0.wav", "--allow-plugins")
    assert done.stdout.split("\t")[1] == "yes"
    assert "has changed since" in done.stderr


def test_pocketsphinx_forgets_each_clip(corpus):
    pytest.importorskip("pocketsphinx")
    from wordbench.pipeline.data.pronunciations import pronounce
    from wordbench.stages.recognizers.pocketsphinx.recognizer import PocketSphinx
    from wordbench.stages.training import Context
    from wordbench.stages.vocabulary import Vocabulary

    sphinx, words = PocketSphinx(), ("left", "right", "stop", "yes")
    vocabulary = Vocabulary(words, pronounce(words, None, "en-us")[0])
    decoder = sphinx.load({}, Context(vocabulary, 16000, 1))
    clips = [sphinx.features.extract(read_audio(f)).frames for f in corpus.glob("*/003_0.wav")]

    def heard(clip):
        return sphinx.costs(decoder, clip).tolist()

    before = [heard(clip) for clip in clips]
    assert all(0 < min(costs) < np.inf for costs in before)
    sphinx.costs(decoder, np.random.default_rng(0).normal(0, 0.3, (16000, 1)))
    sphinx.costs_among(decoder, clips[0], np.array([True, True, False, False]))
    assert [heard(clip) for clip in clips[::-1]] == before[::-1]


def test_pocketsphinx_recognises_real_digits(shared, tmp_path):
    pytest.importorskip("pocketsphinx")
    files = sorted((shared / "corpora/fsdd").glob("*_0.wav"))
    rows = [{"path": f, "word": f.name[0], "speaker": f.name.split("_")[1]} for f in files]
    manifest = write_rows(tmp_path / "digits.csv", rows)
    assert evaluate(manifest, system="pocketsphinx").accuracy > 0.65


def test_features_of_768_dimensions_stand_in_for_audio(corpus, tmp_path):
    widen, rows = np.random.default_rng(0).normal(size=(26, 768)), []
    for number, row in enumerate(read_rows(corpus / "manifest.csv")):
        frames = Mel().extract(read_audio(corpus / row["path"])).frames[::2]
        np.save(tmp_path / f"{number}.npy", np.tanh(frames[:, :26] / 10 @ widen / 5))
        rows.append({"features": f"{number}.npy", "speaker": row["speaker"], "word": row["word"]})
    rows[0]["word"] = "yes"
    manifest = write_rows(tmp_path / "manifest.csv", rows)
    result = evaluate(manifest, preselect="template:3", out=tmp_path / "run")
    assert result.accuracy > 0.85
    exhibit = next(item for item in result.evaluations[0].exhibits if item.path == "0.npy")
    assert (exhibit.wav, [picture.word for picture in exhibit.alignments]) == ("", ["left", "yes"])
    np.save(tmp_path / "narrow.npy", np.zeros((9, 13)))
    train(manifest, out=tmp_path / "model")
    model = load_model(tmp_path / "model")
    wide, narrow = model.recognize(tmp_path / "47.npy", tmp_path / "narrow.npy")
    assert wide.word == rows[47]["word"]
    assert "the model takes 768" in narrow.problem
