import pytest

from support.speech import predictions, read_rows, write_rows
from wordbench.pipeline import evaluate
from wordbench.pipeline.workflows.synthetic import speak_corpus

TRAINING = (
    "さかな ねこ たまご みかん はなび すずめ くるま もり きのこ からす となり まつり こども うみ"
)
UNHEARD = "かたな みなと くすり のり たから なまこ"


@pytest.fixture(scope="module")
def task(tmp_path_factory):
    folder = tmp_path_factory.mktemp("japanese")
    for part, words in (("train", TRAINING), ("test", UNHEARD)):
        speak_corpus(folder / part, words.split(), speakers=2, takes=2, language="ja")
    return {"corpus": folder / "train", "test": folder / "test", "language": "ja"}


def run(**options):
    return evaluate(**({"system": "syllable", "threads": 1, "progress": False} | options))


def test_words_that_nobody_recorded_for_training(task, tmp_path):
    options = task | {"system": ["syllable", "syllable-paper"], "sweep": {"adapt": [False, True]}}
    result = run(**options)
    assert result.vocabulary_size == 20
    assert min(evaluation.accuracy for evaluation in result.evaluations) > 0.7
    again = run(**task, threads=2, chunk_size=5, store=tmp_path)
    assert predictions(again)[0] == predictions(result)[0]


def test_label_files_reach_the_measures_and_changes_are_noticed(own_corpus, corpus):
    rows = [row for row in read_rows(own_corpus / "manifest.csv") if row["word"] == "yes"]
    test = write_rows(own_corpus / "yes.csv", rows)
    labels = (own_corpus / rows[0]["path"]).with_suffix(".lab")
    labels.write_text("0 1500000 pau\n1500000 2500000 y\n2500000 4000000 eh\n4000000 5000000 s\n")
    assert run(corpus=corpus, test=test).evaluations[0].tally.denominators["syllable rate %"] == 1
    labels.write_text("0 1500000 y\n1500000 2500000 eh\n2500000 5000000 §\n")
    result = run(corpus=corpus, test=test)
    assert result.evaluations[0].clips == len(rows)
    assert "syllable rate %" not in result.evaluations[0].tally.denominators
    assert any("'yes' has the phone '§'" in warning for warning in result.warnings)


def test_real_words_from_their_spelling(shared, tmp_path):
    words = shared / "corpora" / "words"
    manifests = []
    for part, count in (("train", 250), ("test", 60)):
        rows = [r for r in read_rows(words / f"same-speakers-{part}.csv") if r["speaker"] == "s3"]
        rows = [row | {"path": str(words / row["path"])} for row in rows[:count]]
        manifests.append(write_rows(tmp_path / f"{part}.csv", rows))
    result = run(corpus=manifests[0], test=manifests[1], lexicon=words.parent / "english.dict")
    assert result.vocabulary_size == 310
    assert result.accuracy > 0.8
