"""Open sets, shots and suspect labels, from the corpus to the report and the saved model."""

import json
from collections import Counter

import pytest
import soundfile
from click.testing import CliRunner

from support.speech import hiss, predictions, read_rows, write_rows
from wordbench.pipeline import (
    InputError,
    compare,
    evaluate,
    load_model,
    load_run,
    run_file,
    score,
    train,
)
from wordbench.pipeline.cli import wordbench
from wordbench.pipeline.graphs.training import TrainingPart
from wordbench.pipeline.workflows.synthetic import speak_corpus

KEYWORDS = ("left", "right", "stop", "yes")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Four keywords, four other words and noise, from four synthetic speakers."""
    folder = tmp_path_factory.mktemp("open")
    speak_corpus(folder, (*KEYWORDS, "house", "marvin", "tree", "wow"), speakers=4, takes=3)
    rows = [row | {"path": folder / row["path"]} for row in read_rows(folder / "manifest.csv")]
    for seed in range(3):
        soundfile.write(folder / f"{seed}.wav", hiss(1, 0.02, seed), 8000)
        rows.append(rows[0] | {"path": folder / f"{seed}.wav", "word": "_silence_"})
    write_rows(folder / "all.csv", rows)
    write_rows(folder / "train.csv", [row for row in rows if row["speaker"] != "voice04"])
    write_rows(folder / "test.csv", [row for row in rows if row["speaker"] == "voice04"])
    write_rows(
        folder / "closed.csv",
        [r for r in rows if r["speaker"] != "voice04" and r["word"] in KEYWORDS],
    )
    (folder / "keywords.txt").write_text("\n".join(KEYWORDS))
    return folder


@pytest.fixture(scope="module")
def options(folder):
    return {"open_set": True, "vocabulary": folder / "keywords.txt"}


@pytest.fixture(scope="module")
def run(folder, options):
    given = {"system": ["dtw", "etp"], "shots": "3,1", "episodes": 2, "far": "10%"}
    return evaluate(folder / "all.csv", out=folder / "run", **given, **options)


@pytest.fixture
def trained_on(monkeypatch):
    """The clips of every model that is planned."""
    seen, plan = [], TrainingPart.train

    def spy(part, *arguments):
        seen.append(part.recordings.clips())
        return plan(part, *arguments)

    monkeypatch.setattr(TrainingPart, "train", spy)
    return seen


def test_predicted_follows_each_folds_threshold(run):
    assert [e.system for e in run.evaluations] == [
        f"{s} shots={k}" for s in ("dtw", "etp") for k in (1, 3)
    ]
    for evaluation in run.evaluations:
        limits = {(t.fold, t.episode): t.value for t in evaluation.open_set.thresholds}
        assert (evaluation.clips, len(evaluation.predictions), len(limits)) == (99, 198, 8)
        for row in evaluation.predictions:
            passes = row.confidence is not None and row.confidence > limits[row.fold, row.episode]
            assert row.predicted == (row.top_word if passes else "")
    own = run.select("dtw shots=3").open_set
    assert own.keywords_accepted.value > 0.8
    assert own.false_accepts.value < 0.35
    assert (own.other_clips, own.noise_clips, own.noise_accepts.value) == (48, 3, 0)


def test_the_run_folder_loads_back_reruns_and_says_it_all(run, folder):
    loaded = load_run(folder / "run")
    assert loaded == run
    assert predictions(run_file(folder / "run" / "experiment.toml")) == predictions(run)
    columns = list(read_rows(folder / "run" / "predictions.csv")[0])
    assert columns[-4:] == ["margin", "top_word", "confidence", "episode"]
    figures = json.loads((folder / "run" / "results.json").read_text())["evaluations"][0][
        "open_set"
    ]
    assert figures["threshold_set_on_test"]["keywords_at"]["0.01"] is None
    printed = CliRunner().invoke(wordbench, ["report", str(folder / "run")]).output
    for text in (printed, (folder / "run" / "report.html").read_text()):
        for phrase in (
            "As papers do it",
            "As deployed",
            "too few negatives",
            " a word: going from 1",
        ):
            assert phrase in " ".join(text.split())
    assert "Detection error trade-off" in text and "The worst false accepts" in text


def test_compare_pairs_open_sets_but_not_an_open_with_a_closed_one(run, folder):
    assert any("At 10% false accepts on the test clips" in note for note in compare(run).notes)
    closed = evaluate(folder / "all.csv", vocabulary=folder / "keywords.txt")
    assert any("add --open-set" in warning for warning in closed.warnings)
    with pytest.raises(InputError, match="turn different words away"):
        compare(run, closed)


def test_draws_are_nested_the_same_for_all_systems_and_hold_no_other_word(
    folder, options, trained_on
):
    result = evaluate(
        folder / "train.csv",
        test=folder / "test.csv",
        sweep={"templates.count": [1, 2]},
        shots=[1, 2, 10],
        episodes=2,
        **options,
    )
    draws = [frozenset(clip.path for clip in clips) for clips in trained_on]
    assert [Counter(clip.word for clip in clips) for clips in trained_on[:6:2]] == [
        dict.fromkeys(KEYWORDS, n) for n in (1, 2, 9)
    ]
    assert draws[0] < draws[2] and draws[1] < draws[3] and draws[2] != draws[3]
    assert draws[:6] == draws[6:]
    assert any(
        "fewer than 10 training clips of 4 words" in w and "left (9)" in w for w in result.warnings
    )


@pytest.mark.parametrize(
    ("training", "given"),
    [
        ("train.csv", {}),
        ("closed.csv", {}),
        ("train.csv", {"adapt": True, "preselect": "template:3"}),
        ("closed.csv", {"system": "dtw+etp"}),
        ("closed.csv", {"system": "coarse", "adapt": True}),
    ],
)
def test_a_saved_model_has_the_evaluations_threshold(folder, options, tmp_path, training, given):
    (evaluation,) = evaluate(
        folder / training, test=folder / "test.csv", **given, **options
    ).evaluations
    (threshold,) = evaluation.open_set.thresholds
    assert threshold.held_out_keywords == (training == "closed.csv")
    # Training never sees the test clips, so they cannot have set it.
    train(folder / training, out=tmp_path / "model", **given, **options)
    model, rows = load_model(tmp_path / "model"), list(evaluation.predictions)
    assert (model.threshold, model.far) == (threshold.value, 0.05)
    answers = model.recognize(*(row.path for row in rows))
    assert [(a.word, a.top_word, a.confidence) for a in answers] == [
        (p.predicted, p.top_word, p.confidence) for p in rows
    ]


def test_recognize_prints_the_confidence_and_takes_another_threshold(folder, tmp_path):
    def command(*arguments):
        return CliRunner().invoke(wordbench, list(map(str, arguments))).output

    keywords, model = folder / "keywords.txt", tmp_path / "model"
    trained = command(
        "train",
        folder / "train.csv",
        "--open-set",
        "--far",
        "1%",
        "--vocabulary",
        keywords,
        "--out",
        model,
    )
    assert "set for 1% false accepts" in trained and "one was set on 36" in " ".join(
        trained.split()
    )
    other = next(row["path"] for row in read_rows(folder / "train.csv") if row["word"] == "wow")
    _, answer, _, confidence = command("recognize", model, other).split("\t")
    assert (answer, confidence.split()[0]) == ("(rejected)", "confidence")
    assert command("recognize", model, other, "--threshold", "-inf").split("\t")[1] in KEYWORDS


def test_noise_conditions_keep_the_threshold_of_clean_training(folder, options):
    result = evaluate(
        folder / "all.csv", protocol="seen-speakers", test_noise=folder / "0.wav", snr=0, **options
    )
    clean, noisy = (e.open_set for e in result.evaluations)
    assert clean.thresholds == noisy.thresholds
    assert noisy.keywords_accepted.value < clean.keywords_accepted.value


def test_score_gives_the_same_figures_from_the_file(folder, options, tmp_path):
    own = evaluate(folder / "all.csv", out=tmp_path / "run", **options).best.open_set
    scored = score(tmp_path / "run" / "predictions.csv", out=tmp_path / "scored", **options)
    for name in ("keywords_accepted", "false_accepts", "equal_error_rate", "area_under_curve"):
        assert getattr(scored.best.open_set, name) == getattr(own, name)
    assert load_run(tmp_path / "scored").best.open_set.far is None
    rows = [{"path": "a", "word": "yes", "predicted": "Yes.", "confidence": 0.9}]
    rows.append({"path": "b", "word": "cat", "predicted": "cat", "confidence": 0.99})
    free = score(write_rows(tmp_path / "free.csv", rows), normalize=True, **options)
    assert (free.accuracy, free.best.open_set.area_under_curve.value) == (1, 1)
    with pytest.raises(InputError, match="needs a number in a column called confidence"):
        score(
            write_rows(tmp_path / "bare.csv", [{"path": "a", "word": "yes", "predicted": "yes"}]),
            **options,
        )


def test_a_swapped_label_is_the_first_suspect_and_stays_in_the_figures(own_corpus, tmp_path):
    rows = read_rows(own_corpus / "manifest.csv")
    said, rows[5]["word"] = rows[5]["word"], next(w for w in KEYWORDS if w != rows[5]["word"])
    result = evaluate(write_rows(own_corpus / "manifest.csv", rows), out=tmp_path / "run")
    first = result.suspects[0]
    assert (first.path, first.heard, result.best.clips) == (rows[5]["path"], said, 48)
    assert first.wav in (tmp_path / "run" / "report.html").read_text() and first.wav
    assert load_run(tmp_path / "run").suspects == result.suspects
    CliRunner().invoke(wordbench, ["report", str(tmp_path / "run"), "--no-audio"])
    assert "audio/wav" not in (tmp_path / "run" / "report.html").read_text()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"open_set": True}, "needs --vocabulary"),
        ({"far": "5%"}, "add --open-set"),
        ({"far": "5"}, "a percentage such as 5%"),
        ({"episodes": 3}, "repeats the draw of --shots"),
        ({"shots": "0,1"}, "shots cannot be"),
    ],
)
def test_options_that_do_not_fit_are_refused(corpus, given, message):
    with pytest.raises(InputError, match=message):
        evaluate(corpus, **given)


def test_without_anything_to_set_a_threshold_on_the_run_stops(folder, tmp_path):
    (tmp_path / "one.txt").write_text("yes")
    only = write_rows(
        tmp_path / "only.csv", [r for r in read_rows(folder / "all.csv") if r["word"] == "yes"]
    )
    with pytest.raises(InputError, match="add recordings of other words"):
        evaluate(only, open_set=True, vocabulary=tmp_path / "one.txt")
    wake_word = evaluate(folder / "all.csv", open_set=True, vocabulary=tmp_path / "one.txt")
    assert wake_word.best.open_set.area_under_curve.value > 0.9
