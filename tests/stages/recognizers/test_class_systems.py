"""coarse and fuzzy from end to end."""

import numpy as np
import pytest

from support.speech import predictions, read_rows, write_rows
from wordbench.pipeline import InputError, evaluate, load_model, train
from wordbench.pipeline.data.pronunciations import pronounce
from wordbench.pipeline.workflows.synthetic import speak_corpus
from wordbench.stages.packing import Packed
from wordbench.stages.recognizers.coarse.recognizer import CoarseClasses
from wordbench.stages.recognizers.fuzzy.describer import Describer
from wordbench.stages.recognizers.fuzzy.memberships import TERMS
from wordbench.stages.vocabulary import Vocabulary
from wordbench.storage.audio import read_audio

HISS = """
[hiss]
label = "{}"
paths = [{{ states = [0, 1], on = {{ s = 1.0, n = 1.0, o = 1.0 }}, ms = [0, 10] }}]
"""


def test_words_are_ranked_from_their_spelling_alone(corpus, tmp_path):
    words = "see foot moon rain tall pass neck door wish bomb cat zoo leaf farm".split()  # noqa: SIM905
    speak_corpus(tmp_path / "train", words, speakers=4, takes=1)
    (tmp_path / "words.txt").write_text("\n".join([*words, "left", "right", "stop", "yes"]))
    result = evaluate(
        tmp_path / "train",
        test=corpus,
        vocabulary=tmp_path / "words.txt",
        system=["coarse", "coarse-paper", "fuzzy"],
    )
    for evaluation in result.evaluations:
        ranks = [row.rank or 18 for row in evaluation.predictions]
        # Chance is 9.5. eSpeak NG says a word a little differently each time, and fuzzy can pass 5.
        assert sum(ranks) / len(ranks) < 6.5, evaluation.system
    assert 1 < result.evaluations[0].measures["expected group size"] < 2


@pytest.mark.parametrize("name", ["coarse", "fuzzy"])
def test_as_a_preselector_half_of_the_words_hold_the_true_one(corpus, name):
    (evaluation,) = evaluate(corpus, protocol="speaker-folds:2", preselect=f"{name}:2").evaluations
    ranks = [row.rank for row in evaluation.predictions]
    assert set(ranks) <= {1, 2, None}
    assert ranks.count(None) <= 0.15 * len(ranks)
    (alone,) = evaluate(corpus, protocol="speaker-folds:2", system=name).evaluations
    assert alone.measures
    assert evaluation.measures == {f"preselector: {k}": v for k, v in alone.measures.items()}


def test_coarse_counts_short_and_long_words_apart():
    lexicon, _ = pronounce(["cat", "window"], None, "en-us")
    words, ranks = np.array([0, 0, 0, 1]), np.array([1, 0, 6, 7])
    small = Vocabulary(tuple(lexicon), lexicon)
    assert CoarseClasses().rank_measures(small, words, ranks) == {
        "true word first, words of one syllable %": (1, 3),
        "true word first, longer words %": (0, 1),
    }
    large = Vocabulary((*lexicon, *map(str, range(100))), lexicon)
    assert list(CoarseClasses().rank_measures(large, words, ranks).values()) == [(2, 3), (0, 1)]


def test_words_with_equal_descriptions_are_named_and_cap_the_figure(corpus, tmp_path):
    (tmp_path / "words.txt").write_text("left\nright\nlight\nstop\nyes")
    options = {"protocol": "speaker-folds:2", "vocabulary": tmp_path / "words.txt"}
    result = evaluate(corpus, system="fuzzy-paper", **options)
    assert any("2 of the 5 words" in w and "'light' and 'right'" in w for w in result.warnings)
    cap, within = result.evaluations[0].measures.values()
    assert cap == 0.75
    assert 0.5 < result.accuracy == pytest.approx(cap * within)


def test_a_file_of_automata_is_found_beside_its_recipe(corpus, tmp_path):
    (tmp_path / "mine.toml").write_text(HISS.format("SS"))
    (tmp_path / "recipe.toml").write_text('base = "fuzzy"\nautomata.file = "mine.toml"')
    assert (
        "hiss"
        in train(corpus, system=tmp_path / "recipe.toml").system.recipe["automata"]["network"]
    )


def test_coarse_adapts_to_the_speaker(corpus):
    result = evaluate(
        corpus, system="coarse", protocol="speaker-folds:2", sweep={"adapt": [False, True]}
    )
    plain, adapted = ([row.margin for row in rows] for rows in predictions(result))
    assert plain != adapted
    assert result.evaluations[1].accuracy > 0.8


def test_the_content_of_a_users_automata_keys_the_store_and_is_saved(corpus, tmp_path):
    file = tmp_path / "mine.toml"
    options = {"system": "fuzzy", "set": {"automata.file": str(file)}}
    runs = []
    for label in ("PS", "UC"):
        file.write_text(HISS.format(label))
        runs.append(predictions(evaluate(corpus, protocol="speaker-folds:2", **options)))
    assert runs[0] != runs[1]
    clips = sorted(corpus.glob("voice01/*.wav"))
    answers = train(corpus, out=tmp_path / "model", **options).recognize(*clips)
    file.unlink()
    assert load_model(tmp_path / "model").recognize(*clips) == answers


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "mine.toml cannot be read"),
        ("[hiss", "mine.toml is not a TOML file of automata"),
        ("format = 2", "format 2"),
        (HISS.format("XX"), "hiss.*label.*'XX'"),
        (HISS.format("SS").replace("[0, 1]", "[1, 2]"), "hiss.*no path leads from state 0"),
        (HISS.format("SS").replace("[0, 10]", "[10]"), "hiss.*two or four rising lengths"),
        (HISS.format("SS").replace("s = 1.0", "z = 1.0"), "hiss.*'z'"),
        (HISS.format("SS").replace("label", "lable"), "hiss.*label"),
    ],
)
def test_a_faulty_automaton_is_named(corpus, tmp_path, text, message):
    if text is not None:
        (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        evaluate(corpus, system="fuzzy", set={"automata.file": str(tmp_path / "mine.toml")})


def test_fuzzy_finds_the_resonants_of_a_new_speaker_and_every_term_fires(shared, tmp_path):
    folder = shared / "corpora/arctic"
    rows = [row | {"path": folder / row["path"]} for row in read_rows(folder / "manifest.csv")]
    training, test = (
        write_rows(tmp_path / f"{name}.csv", [row for row in rows if row["speaker"] == name][-40:])
        for name in ("bdl", "slt")
    )
    options = {"lexicon": shared / "corpora/english.dict", "sweep": {"growth.automata": [0, 52]}}
    given, grown = (
        e.measures for e in evaluate(training, test=test, system="fuzzy", **options).evaluations
    )
    for coefficient in ("recognition", "description"):
        assert given[f"resonants {coefficient}, first label %"] > 0.87
    for name in (f"{label} recognition, first label %" for label in ("VF", "OC", "PL")):
        assert grown[name] > given[name], name
    model = train(training, system="fuzzy", lexicon=shared / "corpora/english.dict")
    fuzzy = model.system.recognizer
    describer = Describer(fuzzy.automata, model.arrays[0]["edges"])
    clips = (fuzzy.features.extract(read_audio(row["path"])).frames for row in read_rows(test))
    terms = describer.inputs(Packed.of(list(clips)))[: len(TERMS)]
    assert (terms.max(axis=1) > 0.5).all()
    assert (np.bincount(terms.argmax(axis=0), minlength=len(TERMS)) >= 20).all()
