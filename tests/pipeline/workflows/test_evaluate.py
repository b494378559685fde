"""The rules that make the numbers trustworthy, end to end."""

import json
import os
import shutil

import numpy as np
import pytest
import soundfile

from support.speech import hiss, predictions, read_rows, write_rows
from wordbench.pipeline import InputError, evaluate, run_file


@pytest.fixture(scope="module")
def reference(corpus):
    return evaluate(corpus)


def split_by_speaker(corpus, speaker="voice04"):
    rows = read_rows(corpus / "manifest.csv")
    train = write_rows(corpus / "train.csv", [row for row in rows if row["speaker"] != speaker])
    return train, [row for row in rows if row["speaker"] == speaker]


def test_it_recognises_new_speakers(reference):
    assert reference.accuracy > 0.9
    assert list(reference.per_speaker) == ["voice01", "voice02", "voice03", "voice04"]
    assert reference.synthetic
    assert not reference.warnings


@pytest.mark.parametrize("options", [{}, {"adapt": True, "preselect": "template:2"}])
def test_threads_and_chunk_size_change_nothing(corpus, tmp_path, options):
    one = evaluate(corpus, threads=1, store=tmp_path / "a", **options)
    two = evaluate(corpus, threads=2, chunk_size=7, store=tmp_path / "b", **options)
    assert predictions(one) == predictions(two)


def test_a_result_depends_on_neither_other_test_clips_nor_its_label(own_corpus):
    train, rows = split_by_speaker(own_corpus)
    whole = evaluate(train, test=write_rows(own_corpus / "all.csv", rows))
    some = [row | {"word": "stop"} for row in rows[1::4]]
    part = evaluate(train, test=write_rows(own_corpus / "some.csv", some))
    answers = {row.path: (row.predicted, row.margin) for row in predictions(whole)[0]}
    assert len(predictions(part)[0]) == 3
    assert all(answers[row.path] == (row.predicted, row.margin) for row in predictions(part)[0])


def test_adaptation_uses_other_clips_but_not_their_labels(own_corpus):
    train, rows = split_by_speaker(own_corpus)

    def margins(name, tested):
        result = evaluate(train, test=write_rows(own_corpus / name, tested), adapt=True)
        return [row.margin for row in predictions(result)[0]]

    whole = margins("all.csv", rows)
    assert margins("wrong.csv", [row | {"word": "yes"} for row in rows]) == whole
    assert margins("few.csv", rows[:3]) != whole[:3]


def test_a_second_run_computes_only_what_is_new(corpus, reference):
    again = evaluate(corpus)
    assert predictions(again) == predictions(reference)
    assert set(again.stage_seconds) == {"decide", "reduce"}
    changed = evaluate(corpus, set={"templates.count": 3})
    assert set(changed.stage_seconds) == {"cluster", "match", "decide", "reduce"}
    assert predictions(changed) != predictions(reference)


def test_a_changed_clip_is_noticed_though_its_size_and_time_are_kept(own_corpus):
    path = own_corpus / "voice01" / "000_0.wav"
    assert predictions(evaluate(own_corpus))[0][0].predicted == "left"
    before, frames = path.stat(), soundfile.info(path).frames
    other, rate_hz = soundfile.read(own_corpus / "voice01" / "003_0.wav")
    soundfile.write(path, np.pad(other, (0, frames))[:frames], rate_hz, "PCM_16")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert predictions(evaluate(own_corpus))[0][0].predicted == "yes"


def test_a_damaged_store_is_repaired(corpus, reference, tmp_path):
    evaluate(corpus, store=tmp_path)
    for path in [*tmp_path.glob("*/*/*/c/**/0"), *tmp_path.glob("audio/*/zarr.json")]:
        if path.is_file():
            path.write_bytes(path.read_bytes()[:-1])
    assert predictions(evaluate(corpus, store=tmp_path)) == predictions(reference)


def test_unreadable_clips_are_listed_and_silent_ones_rejected(own_corpus, tmp_path):
    (own_corpus / "voice01" / "000_0.wav").write_text("not audio")
    soundfile.write(own_corpus / "voice02" / "000_0.wav", np.zeros(8000), 8000)
    (evaluation,) = evaluate(own_corpus, out=tmp_path / "run").evaluations
    assert (evaluation.clips, evaluation.rejected) == (47, 1)
    assert evaluation.accuracy <= 46 / 47
    assert [row["path"] for row in read_rows(tmp_path / "run/skipped.csv")] == ["voice01/000_0.wav"]
    rejected = [row for row in read_rows(tmp_path / "run/predictions.csv") if not row["predicted"]]
    assert [(row["path"], row["rank"]) for row in rejected] == [("voice02/000_0.wav", "")]
    with pytest.raises(InputError, match="voice01/000_0"):
        evaluate(own_corpus, strict=True)


def test_leaks_are_pointed_out(own_corpus):
    train, _ = split_by_speaker(own_corpus)
    shared_speakers, _ = evaluate(train, test=own_corpus / "manifest.csv").warnings
    assert "share 3 speakers" in shared_speakers
    assert not evaluate(own_corpus, protocol="seen-speakers").warnings
    shutil.copy(own_corpus / "voice01/000_0.wav", own_corpus / "voice02/000_0.wav")
    assert any("identical to 2 test clips" in w for w in evaluate(own_corpus).warnings)


def test_a_word_without_training_clips_is_an_error(own_corpus):
    train, rows = split_by_speaker(own_corpus)
    result = evaluate(train, test=write_rows(own_corpus / "new.csv", [rows[0] | {"word": "new"}]))
    assert (result.accuracy, predictions(result)[0][0].rank) == (0, None)
    assert "never saw the word of 1 test clip (new)" in result.warnings[0]


def test_preselection_reports_its_recall_and_the_work_saved(corpus, reference):
    short, full = evaluate(corpus, sweep={"preselect": ["template:1", "template:100%"]}).evaluations
    assert (short.work_saved, full.work_saved, full.preselection_recall) == (0.75, 0, 1)
    assert short.preselection_recall == short.accuracy > 0.7
    assert full.predictions == reference.evaluations[0].predictions


def test_noise_makes_a_condition_for_each_ratio(corpus, reference, tmp_path):
    noise = tmp_path / "hiss.wav"
    soundfile.write(noise, hiss(2, 0.1), 8000)
    clean, mild, loud = evaluate(corpus, test_noise=noise, snr=[30, -5]).evaluations
    assert (mild.condition, loud.condition) == ("hiss 30 dB", "hiss -5 dB")
    assert clean.predictions == reference.evaluations[0].predictions
    assert mild.accuracy > loud.accuracy
    assert predictions(evaluate(corpus, train_noise=noise)) != predictions(reference)


def test_the_run_folder_agrees_with_the_result_and_reruns_it(corpus, tmp_path):
    recipe = tmp_path / "mine.toml"
    recipe.write_text('base = "dtw"\n[templates]\ncount = 2\n')
    options = {"set": {"matching.step": "itakura"}, "sweep": {"decision.k": [1, 2]}}
    result = evaluate(
        corpus, system=recipe, preselect="template:3", out=tmp_path / "run", **options
    )
    rows = read_rows(tmp_path / "run/predictions.csv")
    saved = json.loads((tmp_path / "run/results.json").read_text())["evaluations"]
    for evaluation, entry in zip(result.evaluations, saved, strict=True):
        own = [row for row in rows if row["system"] == evaluation.system]
        right = sum(row["predicted"] == row["word"] for row in own)
        assert right / len(own) == evaluation.accuracy == entry["accuracy"]
    recipe.unlink()
    run_file(tmp_path / "run/experiment.toml", out=tmp_path / "again")
    assert read_rows(tmp_path / "again/predictions.csv") == rows


@pytest.mark.parametrize(
    ("name", "protocol", "least"),
    [("fsdd", "leave-speaker-out", 0.87), ("arabic", None, 0.92), ("commands", None, 0.80)],
)
def test_accuracy_on_real_speech(shared, name, protocol, least):
    assert evaluate(shared / "corpora" / name, protocol=protocol).accuracy >= least


def test_clips_that_a_split_leaves_out_are_counted(own_corpus):
    splits = {"voice03": "dev", "voice04": "test"}
    rows = read_rows(own_corpus / "manifest.csv")
    rows = [row | {"split": splits.get(row["speaker"], "train")} for row in rows]
    result = evaluate(write_rows(own_corpus / "split.csv", rows), protocol="split")
    assert list(result.per_speaker) == ["voice04"]
    assert result.warnings == ["The protocol has no use for 12 readable clips."]
