import pytest

from support.speech import spoken
from wordbench.pipeline.config.experiment import Experiment
from wordbench.pipeline.config.overrides import resolve_systems
from wordbench.pipeline.data.candidates import build_vocabulary
from wordbench.pipeline.data.pronunciations import pronounce
from wordbench.stages.errors import InputError
from wordbench.stages.vocabulary import Vocabulary

FORMS = {
    "cmudict": ";;; a note\nEITHER  IY1 DH ER0\nEITHER(1)  AY1 DH ER0 # rarer\nGO  G OW1\n",
    "kaldi": "<unk> SPN\n!SIL SIL\neither iy1 dh er0\neither ay1 dh er0\ngo g ow1\n",
    "probabilities": "either 0.4 AY1 DH ER0\neither 1.0 IY1 DH ER0\ngo 1.0 G OW1\n",
    "pause probabilities": "either\t0.9\t0.1\t1.2\t0.8\ti ð ɚ\neither\t0.1\taɪ ð ɚ\ngo\tɡ oʊ\n",
    "unspaced": "word\tipa\neither\t/ˈiðɚ/, /ˈaɪðɚ/\ngo\t/ˈɡoʊ/\n",
    "bare": "either ˈiðɚ\neither ˈaɪðɚ\ngo ˈgoʊ\n",
}


@pytest.fixture
def lexicon(tmp_path):
    def write(text):
        (tmp_path / "words.dict").write_text(text, "utf-8")
        return str(tmp_path / "words.dict")

    return write


def phones(ways):
    return [" ".join(way.phones) for way in ways]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_phones(lexicon, form):
    found, warnings = pronounce(["either", "Go!"], lexicon(FORMS[form]), "en-us")
    assert phones(found["either"]) == ["i ð ɚ", "aɪ ð ɚ"]
    assert phones(found["Go!"]) == ["ɡ oʊ"]
    assert [len(way.durations_ms) for way in found["either"]] == [3, 3]
    assert warnings == []


def test_missing_words_are_pointed_out_and_share_the_lexicons_phones(lexicon):
    found, warnings = pronounce(["sea", "seat"], lexicon("sea\ts iː\ntea\tt iː\n"), "en-us")
    assert phones(found["seat"]) == ["s iː t"]
    assert len(warnings) == 1 and "1 word (seat)" in warnings[0]
    found, _ = pronounce(["about"], lexicon("but B AH T\n"), "en-us")
    assert phones(found["about"]) == ["ʌ b aʊ t"]
    assert pronounce(["seat"], None, "en-us")[1] == []


def test_a_sentence_keeps_every_words_alternates(lexicon):
    label = "Go - " + " ".join(["either"] * 5) + ", either_go"
    found, warnings = pronounce([label], lexicon(FORMS["cmudict"]), "en-us")
    assert warnings == [] and len(found[label]) == 8
    assert found[label][0].word_starts == (2, 5, 8, 11, 14, 17, 20)
    assert [len(ways) for ways in Vocabulary((), found).word_by_word(label)] == [1, *[2] * 6, 1]


def test_a_pronunciation_ignores_what_was_said_before():
    alone = pronounce(["thirteen"], None, "en-us")[0]["thirteen"]
    spoken("szczęście", language="pl", variant="f2", words_per_minute=90)
    assert pronounce(["the", "a", "thirteen"], None, "en-us")[0]["thirteen"] == alone


@pytest.mark.parametrize(
    ("text", "label", "language", "message"),
    [
        ("go G OW1\nstop S T QQ P\n", "stop", "en-us", r"line 2: 'stop' has the phone 'QQ'"),
        ("go ɡ oʊ\nstop s t § p\n", "stop", "en-us", r"line 2: 'stop' has the phone '§'"),
        ("go\nstop\n", "go", "en-us", r"line 1: 'go' has no pronunciation"),
        ("\n", "go", "en-us", "holds no pronunciations"),
        (None, "?!", "en-us", "has no pronunciation"),
        (None, "東京", "ja", "cannot read '東京'"),
        (None, "пять", "en-us", "cannot read 'пять'"),
        (None, "go", "elvish", "no language 'elvish'"),
    ],
)
def test_errors_name_the_word(lexicon, text, label, language, message):
    with pytest.raises(InputError, match=message):
        pronounce([label], text and lexicon(text), language)


def test_training_labels_are_pronounced_and_homophones_pointed_out(tmp_path):
    (tmp_path / "words.txt").write_text("right\nwrite\nleft\n")
    experiment = Experiment(corpus="unused", vocabulary=tmp_path / "words.txt")
    systems = resolve_systems(experiment.model_copy(update={"system": ("coarse",)}))
    vocabulary, warnings = build_vocabulary(experiment, {"go home"}, {"left"}, systems)
    assert vocabulary.words == ("left", "right", "write")
    assert vocabulary.lexicon.keys() == {*vocabulary.words, "go home", "go", "home"}
    assert len(warnings) == 1 and "right/write" in warnings[0]
