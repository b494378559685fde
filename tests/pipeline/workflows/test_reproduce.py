from pathlib import Path

import pytest
import soundfile
from click.testing import CliRunner

from support.speech import hiss, read_rows
from wordbench.pipeline import evaluate
from wordbench.pipeline.cli import wordbench
from wordbench.pipeline.config.experiment import parse_options
from wordbench.pipeline.config.overrides import resolve_systems
from wordbench.pipeline.workflows.papers import PAPERS, Paper, find_paper
from wordbench.pipeline.workflows.reproduce import prepare


def reproduce(*arguments):
    return CliRunner().invoke(wordbench, ["reproduce", *map(str, arguments)])


@pytest.fixture
def small(monkeypatch):
    """Shrinks every synthetic corpus."""
    whole = Paper.corpus_table

    def table(paper):
        full = whole(paper)
        lists = {k: " ".join(v.split()[:5]) for k, v in full.items() if k.endswith("words")}
        return full | lists | {"speakers": 3, "takes": 2}

    monkeypatch.setattr(Paper, "corpus_table", table)


def test_it_lists_the_papers_and_prints_an_experiment():
    listing = reproduce().output
    assert all(paper.authors in listing for paper in PAPERS)
    assert reproduce("etp", "--print").output == Path(find_paper("etp").experiment).read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ept", "--out", "run"], "etp"),
        (["etp"], "--out"),
        (["--print"], "Name a paper"),
        (["etp", "--out", "run", "--test", "other"], "--corpus"),
        (["etp", "--out", "run", "--seed", "-1"], "seed"),
    ],
)
def test_mistakes_are_explained_before_anything_is_written(
    arguments, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    result = reproduce(*arguments)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.output


@pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: paper.name)
def test_every_experiment_compares_systems_on_words_of_its_own(paper, small, tmp_path):
    options = prepare(paper, {"out": str(tmp_path)}, print)
    experiment, _ = parse_options(options, "here")
    systems = resolve_systems(experiment)
    assert len(systems) > 1
    named = [experiment.corpus, experiment.test, experiment.test_noise, experiment.vocabulary]
    assert all(Path(p).exists() for p in named + [s.train_noise for s in systems] if p)


@pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: paper.name)
def test_no_word_is_in_two_lists(paper):
    table = paper.corpus_table()
    words = [word for name in table if name.endswith("words") for word in table[name].split()]
    assert len(words) == len(set(words))


@pytest.mark.parametrize(("name", "shared_speakers"), [("coarse", 3), ("syllable", 0)])
def test_large_vocabularies_test_other_words(name, shared_speakers, small, tmp_path):
    prepare(find_paper(name), {"out": str(tmp_path)}, print)
    train, test = (read_rows(tmp_path / part / "manifest.csv") for part in ("corpus", "test"))
    assert not {row["word"] for row in train} & {row["word"] for row in test}
    assert len({r["speaker"] for r in train} & {r["speaker"] for r in test}) == shared_speakers


def test_the_users_noise_takes_the_place_of_the_generated(tmp_path, monkeypatch):
    (tmp_path / "paper.toml").write_text(
        'test_noise = "noise/test"\n[recipes]\nclean.base = "dtw"\n'
        'one = {base = "dtw", train_noise = "noise/train/hall.wav"}\n'
        'all = {base = "dtw", train_noise = "noise/train"}\n'
    )
    monkeypatch.setattr(Paper, "experiment", str(tmp_path / "paper.toml"))
    own = tmp_path / "own"
    own.mkdir()
    for name in ("a.wav", "b.wav"):
        soundfile.write(own / name, hiss(1, 0.1), 8000)
    given = {"out": str(tmp_path / "run"), "corpus": "words", "train_noise": str(own)}
    experiment, _ = parse_options(prepare(PAPERS[0], given, print), "here")
    noises = [system.train_noise for system in resolve_systems(experiment)]
    assert noises == [None, str(own / "a.wav"), str(own)]
    assert len(list(Path(experiment.test_noise).glob("*.wav"))) == 3


@pytest.mark.parametrize(("name", "count"), [("etp", 9), ("phoneme-dp", 4)])
def test_a_synthetic_run_says_that_it_reproduces_nothing(name, count, small, tmp_path):
    result = reproduce(name, "--out", tmp_path, "--threads", 1)
    assert result.exit_code == 0, result.output
    assert "no reproduction" in result.output
    rows = read_rows(tmp_path / "predictions.csv")
    assert len({row["system"] for row in rows}) == count
    assert sum(row["predicted"] == row["word"] for row in rows) > 0.6 * len(rows)


def test_on_a_corpus_nothing_is_spoken(corpus, tmp_path):
    result = reproduce("etp", "--corpus", corpus, "--out", tmp_path, "--system", "M2")
    assert result.exit_code == 0, result.output
    assert not (tmp_path / "corpus").exists()
    assert "no reproduction" not in result.output
    assert len(read_rows(tmp_path / "predictions.csv")) == 48


def test_the_targets_hold_on_a_fifth_of_fsdd(shared, tmp_path):
    clips = sorted((shared / "corpora/fsdd").rglob("*_*_?.wav"))
    rows = [f"{clip},{clip.name.split('_')[1]},{clip.name[0]}\n" for clip in clips]
    (tmp_path / "manifest.csv").write_text("path,speaker,word\n" + "".join(rows))
    result = evaluate(
        tmp_path / "manifest.csv",
        system=["etp", "phoneme-dp"],
        lexicon=shared / "corpora/digits.dict",
        protocol="leave-speaker-out",
        progress=False,
    )
    etp, phoneme_dp = (evaluation.accuracy for evaluation in result.evaluations)
    assert etp >= 0.55
    assert phoneme_dp >= 0.78
