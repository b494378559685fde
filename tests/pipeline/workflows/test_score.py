"""Scoring predictions made elsewhere, and exporting ours."""

import re
import shutil
import subprocess

import pytest
from click.testing import CliRunner

from support.made_up import result_of
from support.speech import predictions, read_rows
from wordbench.pipeline import InputError, Prediction, evaluate, load_run, score
from wordbench.pipeline.cli import wordbench
from wordbench.pipeline.reports.run_folder import write_run
from wordbench.storage.runs import RunFolder

WORDS = ["yes", "Yes", "zoom in", "(uh)", "{a / b}", "@", "*", ";;", "نعم", "50%", "-ing", "=1"]
SPEAKERS = ["mary-ann", "mary-jo", "Mary-Jo", "a_1", "a_2", "José M"]


def write(folder, **files):
    for name, text in files.items():
        (folder / name.replace("_", ".")).write_text(text, encoding="utf-8")


def counts(result):
    tally = result.evaluations[0].tally
    return {s: (tally.clips[s], tally.correct[s], tally.rejected[s]) for s in tally.clips}


@pytest.fixture
def exported(tmp_path):
    rows = [
        Prediction("1", f"{speaker}/take ({at}).wav", speaker, word, answer)
        for number, speaker in enumerate(SPEAKERS)
        for at, word in enumerate(WORDS)
        for answer in [WORDS[at - 1] if 0 < at <= number else "" if at > 11 - number else word]
    ]
    result = result_of({"mine": rows})
    write_run(RunFolder.claim(tmp_path / "run"), result)
    arguments = ["export", str(tmp_path / "run"), "--out", str(tmp_path)]
    assert CliRunner().invoke(wordbench, arguments).exit_code == 0
    return result, arguments


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs sctk, NIST's scoring toolkit")
def test_sclite_gets_our_counts_for_every_speaker(exported, tmp_path):
    from urllib.parse import unquote

    command = "sctk sclite -r ref.trn trn -h hyp.trn trn -i spu_id -o rsum stdout"
    printed = subprocess.run(command.split(), cwd=tmp_path, capture_output=True, text=True).stdout
    rows = re.findall(r"\|\s*(\S+)\s*\|\s+(\d+)\s+(\d+)\s*\|\s*(\d+)\s+\d+\s+(\d+)\s+0\s", printed)
    theirs = {unquote(row[0]): tuple(map(int, row[2:])) for row in rows if row[0] != "Sum"}
    assert theirs == counts(exported[0])


def test_exported_files_score_the_same_and_harm_nothing(exported, tmp_path):
    result, arguments = exported
    again = score(tmp_path / "hyp.trn", reference=tmp_path / "ref.trn")
    assert again.evaluations[0].tally.confusions == result.evaluations[0].tally.confusions
    assert counts(again) == counts(result)
    assert predictions(score(tmp_path / "run/predictions.csv")) == predictions(result)
    assert CliRunner().invoke(wordbench, arguments).exit_code == 0
    write(tmp_path, ref_trn="mine")
    assert CliRunner().invoke(wordbench, arguments).exit_code == 2
    assert (tmp_path / "ref.trn").read_text() == "mine"


def test_three_formats_agree_and_a_missing_prediction_is_an_error(tmp_path):
    write(
        tmp_path,
        text="a-1 yes\na-2 no\nb-1 NA\nb-2 zoom in\nb-3 no\n",
        utt2spk="a-1 ann\na-2 ann\nb-1 007\nb-2 007\nb-3 007\n",
        table_csv="id,hypothesis\na-1,yes\na-2,\nb-1,NA\nb-2,zoom\n",
        nist_trn=";; a comment\nyes (a-1)\n(a-2)\nNA (b-1)\nzoom (b-2)\n",
        kaldi="a-1 yes\na-2\nb-1 NA\nb-2 zoom\n",
    )
    files = [tmp_path / name for name in ("table.csv", "nist.trn", "kaldi")]
    result = score(*files, reference=tmp_path / "text", out=tmp_path / "run")
    assert counts(result) == {"ann": (2, 1, 1), "007": (3, 1, 1)}
    table, nist, kaldi = predictions(load_run(tmp_path / "run"))
    assert table == nist == kaldi == predictions(result)[0]
    assert "nist has no prediction for 1 clip (b-3)" in result.warnings[1]
    with pytest.raises(InputError, match="no prediction for 1 clip"):
        score(files[0], reference=tmp_path / "text", strict=True)


def test_a_corpus_is_a_reference_and_the_result_compares_with_ours(corpus, tmp_path):
    from wordbench.pipeline import compare

    rows = read_rows(corpus / "manifest.csv")
    write(tmp_path, loud="".join(f"{corpus / r['path']} {r['word'].upper()}\n" for r in rows))
    exact = score(tmp_path / "loud", reference=corpus)
    assert (exact.accuracy, "--ignore-case" in exact.warnings[0]) == (0, True)
    assert score(tmp_path / "loud", reference=corpus, ignore_case=True).accuracy == 1
    assert compare(exact, evaluate(corpus)).pairs[0].second == "loud"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("voice01/000_0 left\nvoice01/000_0.wav yes\n", "line 2.*already has a prediction"),
        ("000_0 left\n", "several clips"),
        ("other left\n", "names such as voice01/000_0.wav"),
        ("path,predicted,rank\nvoice01/000_0,left,1.5\n", "whole number"),
        ("left (a-1)\nleft (a-2)\nleft\n", "line 3.*should end in its id"),
        ("\n", "empty"),
    ],
)
def test_a_bad_file_of_predictions_is_explained(corpus, tmp_path, text, message):
    write(tmp_path, hyp=text)
    with pytest.raises(InputError, match=message):
        score(tmp_path / "hyp", reference=corpus, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
