import json
import shutil
from collections import Counter

import pytest
from click.testing import CliRunner

from support.speech import read_rows
from wordbench.pipeline import compare, evaluate, load_run
from wordbench.pipeline.cli.inspect import inspect_command
from wordbench.pipeline.cli.results import compare_command, report_command


@pytest.fixture(scope="module")
def folders(corpus, tmp_path_factory):
    root = tmp_path_factory.mktemp("folders")
    for number, row in enumerate(read_rows(corpus / "manifest.csv")):
        (root / row["word"]).mkdir(exist_ok=True)
        shutil.copy(corpus / row["path"], root / row["word"] / f"{number}.wav")
    return root


@pytest.fixture(scope="module")
def run(folders, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    evaluate(folders, sweep={"templates.count": [1, 4]}, out=out, threads=1, progress=False)
    return out


def test_every_clip_is_tested_once_in_folds_that_spread_each_word(run):
    result = load_run(run)
    rows = result.evaluations[0].predictions
    assert result.protocol == "clip-folds" and len({row.path for row in rows}) == len(rows) == 48
    assert set(Counter((row.fold, row.word) for row in rows).values()) == {2, 3}


def test_no_figure_is_given_for_speakers(run):
    document = json.loads((run / "results.json").read_text())
    first = document["evaluations"][0]
    assert document["speakers_known"] is False and not load_run(run).speakers_known
    assert first["per_speaker"] == {} and not read_rows(run / "speakers.csv")
    assert first["speaker_mean"] is first["speaker_spread"] is first["worst_speaker"] is None


def test_every_headline_says_that_it_is_not_for_new_speakers(run, folders):
    texts = [(run / name).read_text() for name in ("report.html", "tables.md", "tables.tex")]
    texts += [CliRunner().invoke(c, [str(run)]).output for c in (report_command, compare_command)]
    for text in texts:
        assert "do not hold for new speakers" in text
        assert "Worst" not in text and "over speakers" not in text and "Wilcoxon" not in text
    assert "speakers unknown" in CliRunner().invoke(inspect_command, [str(folders)]).output
    (pair,) = compare(run).pairs
    assert not pair.significant and pair.wilcoxon_p is None


def test_protocols_for_speakers_give_way_and_say_so(folders):
    result = evaluate(folders, protocol="speaker-folds:2", threads=1, progress=False)
    assert result.protocol == "clip-folds:2"
    assert any("needs speaker labels" in warning for warning in result.warnings)


def test_training_on_unknown_speakers_gives_no_figure_for_new_ones(folders, corpus):
    result = evaluate(folders, test=corpus, threads=1, progress=False)
    assert not result.speakers_known and len(result.per_speaker) == 4
