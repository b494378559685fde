"""Every format still opens. ``scripts/make_format_fixtures.py`` made the fixtures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

from support.speech import read_rows, wordbench
from wordbench.pipeline import InputError, evaluate, load_model, load_run
from wordbench.pipeline.data.audio_entries import stored_audio
from wordbench.pipeline.graphs.context import vocabulary_of
from wordbench.stages.features.projection import Standardize
from wordbench.storage.models import MODEL_FORMAT
from wordbench.storage.runs import RUN_FORMAT
from wordbench.storage.store import KINDS, STORE_FORMAT, Store
from wordbench.storage.upkeep import take_inventory
from wordbench.storage.usage import read_keys

FIXTURES = Path(__file__).with_name("formats")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=range(1, STORE_FORMAT + 1))
def store(request, tmp_path):
    return Store.open(str(shutil.copytree(FIXTURES / f"store-{request.param}", tmp_path / "store")))


@pytest.fixture(params=range(1, RUN_FORMAT + 1))
def run(request, tmp_path):
    return shutil.copytree(FIXTURES / f"run-{request.param}", tmp_path / "run")


def test_every_entry_of_a_kept_store_is_read(store):
    inventory = take_inventory(store)
    assert not inventory.others
    entries = {holding.key: store.read(holding.key) for holding in inventory.holdings}
    by_kind = {key.partition("/")[0]: entry for key, entry in entries.items()}
    assert set(by_kind) == set(KINDS)
    for key, entry in entries.items():
        for name, array in entry.arrays.items():
            plain = zarr.open_array(store.path(key, name), mode="r")[...]
            np.testing.assert_array_equal(plain, array)
    assert vocabulary_of(by_kind["vocabularies"]).words == ("down", "up")
    clip = stored_audio(by_kind["audio"], by_kind["audio"].attributes["paths"].index("low0.wav"))
    assert (clip.rate_hz, len(clip.samples)) == (8000, 1600)
    assert clip.samples.max() == pytest.approx(0.3, abs=0.02)
    (record,) = Path(store.location).glob("usage/*.used")
    assert set(read_keys(store, f"usage/{record.name}")) == set(entries)


def test_a_kept_store_takes_a_new_run(store, corpus):
    kept = [holding.key for holding in take_inventory(store).holdings]
    assert evaluate(corpus, store=store.location).accuracy > 0.9
    assert all(map(store.is_intact, kept))


def test_a_kept_run_folder_is_read_whole_and_drawn_again(run):
    result = load_run(run)
    (evaluation,) = result.evaluations
    assert result.synthetic
    assert result.per_speaker == {"high": 4 / 5, "low": 1}
    rows = read_rows(run / "predictions.csv")
    assert [(p.path, p.predicted) for p in evaluation.predictions] == [
        (row["path"], row["predicted"]) for row in rows
    ]
    assert [entry.path for entry in result.skipped] == ["broken.wav"]
    assert result.groups["pitch"]["high0.wav"] == "1.1"
    assert [exhibit.path for exhibit in evaluation.exhibits] == ["high4.wav"]
    (run / "report.html").unlink()
    assert wordbench("report", run).returncode == 0
    assert "high4.wav" in (run / "report.html").read_text()


def test_a_kept_experiment_file_still_runs(run, corpus, tmp_path):
    file = run / "experiment.toml"
    file.write_text(file.read_text().replace("memory://tones", corpus.as_posix()))
    assert wordbench("run", file, "--out", tmp_path / "again").returncode == 0
    assert load_run(tmp_path / "again").accuracy > 0.8


@pytest.mark.parametrize(
    ("folder", "system", "costs"),
    [
        pytest.param(folder, system, costs, id=f"{folder.name}-{system}")
        for folder in (FIXTURES / f"models-{number}" for number in range(1, MODEL_FORMAT + 1))
        for system, costs in json.loads((folder / "costs.json").read_text()).items()
    ],
)
def test_a_kept_model_gives_the_costs_that_it_gave(folder, system, costs):
    model = load_model(folder / f"{system}.model")
    assert not model.warnings
    (answer,) = model.recognize(folder / "clip.wav")
    assert answer.word == "up"
    # Another processor rounds otherwise, and some systems then quantise.
    assert dict(answer.ranking) == pytest.approx(costs, rel=0.05, abs=0.05)


def test_a_newer_run_folder_is_refused_by_name(run):
    results = run / "results.json"
    results.write_text(results.read_text().replace('_run_format": ', '_run_format": 9', 1))
    with pytest.raises(InputError, match=f"The run folder {run} has format 9"):
        load_run(run)


@pytest.mark.parametrize(("since", "warns"), [(None, True), (1, False), (2, True)])
def test_a_kept_model_warns_of_a_later_version_unless_that_reads_it(monkeypatch, since, warns):
    monkeypatch.setattr(Standardize, "version", 50)
    monkeypatch.setattr(Standardize, "compatible_since", since)
    assert bool(load_model(FIXTURES / "models-1" / "dtw.model").warnings) == warns


@pytest.mark.parametrize("number", range(2, RUN_FORMAT + 1))
def test_a_kept_open_set_run_keeps_its_episodes_and_thresholds(number):
    folder = FIXTURES / f"open-set-run-{number}"
    entries = json.loads((folder / "results.json").read_text())["evaluations"]
    for evaluation, entry in zip(load_run(folder).evaluations, entries, strict=True):
        own, deployed = evaluation.open_set, entry["open_set"]["as_deployed"]
        assert (evaluation.episodes, evaluation.clips, own.far, len(own.thresholds)) == (
            2,
            9,
            0.25,
            4,
        )
        assert own.false_accepts.value == deployed["false_accepts"]["value"]
        assert (
            own.area_under_curve.value
            == entry["open_set"]["threshold_set_on_test"]["area_under_curve"]["value"]
        )


@pytest.mark.parametrize("number", range(2, MODEL_FORMAT + 1))
def test_a_kept_open_set_model_keeps_its_threshold(number):
    folder = FIXTURES / f"models-{number}"
    model = load_model(folder / "open-set.model")
    (answer,) = model.recognize(folder / "clip.wav")
    assert (model.far, model.warnings, answer.top_word) == (0.25, [], "up")
    assert answer.word == ("up" if answer.confidence > model.threshold else "")


@pytest.mark.parametrize("number", range(2, MODEL_FORMAT + 1))
@pytest.mark.parametrize("system", ["neural-dtw", "neural-best", "whisper", "wav2vec2"])
def test_a_kept_model_on_pretrained_weights_gives_the_costs_that_it_gave(number, system):
    pytest.importorskip("transformers", reason="needs the neural extra")
    folder = FIXTURES / f"pretrained-models-{number}"
    weights = folder / ("wav2vec2" if system == "wav2vec2" else "whisper")
    model = load_model(folder / f"{system}.model", encoder=weights)
    (answer,) = model.recognize(FIXTURES / f"models-{number}" / "clip.wav")
    costs = json.loads((folder / "costs.json").read_text())[system]
    assert not model.warnings
    assert dict(answer.ranking) == pytest.approx(costs, rel=0.01)
