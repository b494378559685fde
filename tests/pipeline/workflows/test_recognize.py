import json
import zipfile

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from support import tiny_models
from support.speech import read_rows, write_rows
from wordbench.pipeline import InputError, evaluate, load_model, train
from wordbench.pipeline.cli import wordbench
from wordbench.pipeline.config import recipes


def command(*arguments):
    return CliRunner().invoke(wordbench, list(map(str, arguments)))


@pytest.fixture(scope="module")
def halves(corpus, tmp_path_factory):
    """Manifests of three speakers to train on, and of the fourth."""
    folder = tmp_path_factory.mktemp("halves")
    rows = [row | {"path": corpus / row["path"]} for row in read_rows(corpus / "manifest.csv")]
    return [
        write_rows(folder / name, [row for row in rows if (row["speaker"] == "voice04") == tested])
        for name, tested in (("train.csv", False), ("test.csv", True))
    ]


@pytest.fixture(scope="module")
def model(halves, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.wordbench"
    assert command("train", halves[0], "--out", path).exit_code == 0
    return path


@pytest.mark.parametrize(
    "options",
    [
        *({"system": name} for name in recipes.built_in("systems")),
        *({"preselect": f"{name}:2"} for name in recipes.built_in("preselectors")),
        {"adapt": True, "preselect": "template:3"},
        {"set": {"decision.reject_margin": 0.3}},
    ],
    ids=lambda options: " ".join(map(str, options.values())),
)
def test_a_saved_model_answers_as_the_evaluation_did(halves, tmp_path, options):
    if options.get("system") == "pocketsphinx":
        pytest.importorskip("pocketsphinx")
    if "system" in options:
        options = options | {"set": tiny_models.settings_for(options["system"], tmp_path)}
    rows = list(evaluate(halves[0], test=halves[1], **options).evaluations[0].predictions)[::-1]
    train(halves[0], out=tmp_path / "model", **options)
    answers = load_model(tmp_path / "model").recognize(*(row.path for row in rows))
    assert any(row.predicted == row.word for row in rows)
    for row, answer in zip(rows, answers, strict=True):
        costs = dict(answer.ranking)
        rank = sum(c <= costs[row.word] for c in costs.values()) if row.word in costs else None
        assert (answer.word, answer.margin, rank) == (row.predicted, row.margin, row.rank)
        assert (answer.top_word, answer.confidence) == (row.top_word, row.confidence)
    given = [row.confidence for row in rows if row.top_word]
    assert len(set(given) - {None}) > len(given) / 2


def test_recognize_ranks_words_and_goes_on_past_a_bad_file(corpus, model, tmp_path):
    (tmp_path / "bad.wav").write_text("not audio")
    soundfile.write(tmp_path / "silent.wav", np.zeros(8000), 8000)
    done = command("recognize", model, tmp_path, corpus / "voice04/003_0.wav", "--top", 2)
    silent, spoken = (line.split("\t") for line in done.stdout.splitlines())
    assert (done.exit_code, silent[1], spoken[1]) == (2, "(rejected)", "yes")
    assert spoken[2].startswith("yes ") and spoken[2].count(",") == 1
    assert "bad.wav" in done.stderr
    done = command("recognize", model, corpus / "voice04/003_0.wav", "--json")
    assert len(json.loads(done.stdout)["ranking"]) == 4


def test_adaptation_follows_the_model(corpus, halves, model):
    files = sorted(corpus.glob("voice04/*.wav"))
    with pytest.raises(InputError, match="trained without --adapt"):
        load_model(model).recognize(*files, adapt=True)
    adapting = train(halves[0], adapt=True)
    assert adapting.recognize(*files)[:1] != adapting.recognize(files[0])
    assert adapting.recognize(*files, adapt=False)[:1] == adapting.recognize(files[0], adapt=False)


def test_train_takes_the_winner_of_a_run(corpus, tmp_path):
    evaluate(corpus, sweep={"decision.reject_margin": [0.99, 0.01]}, out=tmp_path)
    assert train(tmp_path).system.decision.reject_margin == 0.01
    loser = train(tmp_path, system="dtw decision.reject_margin=0.99")
    assert (loser.system.decision.reject_margin, loser.corpus["clips"]) == (0.99, 48)


def test_only_a_model_is_ever_replaced(halves, model, tmp_path):
    (tmp_path / "notes").write_text("mine")
    for taken in (tmp_path / "notes", tmp_path):
        with pytest.raises(InputError, match="give --out"):
            train(halves[0], out=taken)
    assert (tmp_path / "notes").read_text() == "mine"
    train(halves[0], out=tmp_path / "model", set={"templates.count": 1})
    train(halves[0], out=tmp_path / "model")
    assert (tmp_path / "model").read_bytes() == model.read_bytes()


def test_a_damaged_newer_or_pickled_model_is_refused(model, tmp_path):
    path = tmp_path / "model"
    path.write_bytes(model.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        load_model(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", '{"wordbench_model_format": 99}')
    with pytest.raises(InputError, match="upgrade wordbench"):
        load_model(path)
    path.write_bytes(model.read_bytes())
    with zipfile.ZipFile(path, "a") as archive, archive.open("recognizer/x.npy", "w") as member:
        np.save(member, np.array([{}]))
    with pytest.raises(InputError, match="allow_pickle"):
        load_model(path)


@pytest.mark.parametrize("name", [*recipes.built_in("systems"), *recipes.built_in("preselectors")])
def test_systems_prints_a_recipe_that_reads_back_with_every_setting_explained(name, tmp_path):
    from wordbench.pipeline.config.experiment import parse_options
    from wordbench.pipeline.config.overrides import resolve_systems

    if name == "pocketsphinx":
        pytest.importorskip("pocketsphinx")
    assert name in command("systems").stdout
    text = command("systems", name).stdout
    (tmp_path / "printed.toml").write_text(text, encoding="utf-8")
    option = "system" if name in recipes.built_in("systems") else "preselect"
    named, printed = (
        resolve_systems(parse_options({"corpus": "unused", option: source}, "")[0])[0]
        for source in (name, str(tmp_path / "printed.toml"))
    )
    assert [r.identity() for r in printed.recognizers] == [r.identity() for r in named.recognizers]
    assert printed.decision == named.decision
    lines = text.splitlines()
    bare = {
        line.split(" = ")[0]
        for above, line in zip(["", *lines], lines, strict=False)
        if " = " in line and line[0] != "#" and not above.startswith("#")
    }
    assert bare <= {"format", "description", "name"}
