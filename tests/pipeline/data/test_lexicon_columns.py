"""Nothing in a lexicon becomes a phone by mistake, and no phone vanishes."""

import pytest

from wordbench.pipeline.config.experiment import Experiment
from wordbench.pipeline.config.overrides import resolve_systems
from wordbench.pipeline.data.candidates import build_vocabulary
from wordbench.pipeline.data.pronunciations import pronounce
from wordbench.stages.errors import InputError

YES = [("j", "ɛ", "s")]


def said(tmp_path, text, word="yes", name="lex.tsv", language="en-us"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    found, warnings = pronounce([word], str(tmp_path / name), language)
    return [variant.phones for variant in found[word]], warnings


@pytest.mark.parametrize(
    "text",
    [
        "word\tipa\tpos\nyes\tjɛs\tadverb",
        "POS,Word,Frequency,Pronunciation\nadverb,yes,12,Y EH1 S",
        "word;ipa;pos\nyes;/jɛs/;adverb",
    ],
)
def test_only_the_column_of_pronunciations_is_read(tmp_path, text):
    phones, (warning,) = said(tmp_path, text)
    assert phones == YES and "which no system uses" in warning


@pytest.mark.parametrize(
    "text",
    [
        "yes\tY\tEH1\tS\nno\tN\tOW1",
        "yes\t0.99\t0.1\t1.0\t1.2\tj ɛ s\nno\tn oʊ",
        "yes 1 j ɛ s\nno 1 n oʊ",
        "yes 12 Y EH S\nno 3 N OW\ngo 9 G OW",
        "yes [YES] y eh s sp\nSENT-END [] sil",
        "<unk> spn\n!SIL sil\n[laughter] lau\nyes Y EH1 S",
    ],
)
def test_numbers_pauses_and_noises_are_no_phones(tmp_path, text):
    assert said(tmp_path, text) == (YES, [])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("lex.tsv", "yes\tjɛs\tadverb\nno\tnoʊ"),
        ("lex.tsv", "yes\tjɛs\t120"),
        ("lex.csv", "yes,jɛs,adverb\nno,noʊ,adverb"),
        ("lex.txt", "yes jɛs adverb\nno noʊ adverb"),
        ("lex.txt", "word ipa pos\nyes jɛs adverb"),
    ],
)
def test_columns_that_cannot_be_told_apart_are_refused(tmp_path, name, text):
    with pytest.raises(InputError, match="columns"):
        said(tmp_path, text, name=name)


@pytest.mark.parametrize("entry", ["n 9 f", "9 f", "n9f", "a m u r 2", "d 2"])
def test_the_digits_of_sampa_are_refused_with_their_line(tmp_path, entry):
    with pytest.raises(InputError, match=r"line 2: 'mot' has the phone '[29]'.*SAMPA"):
        said(tmp_path, f"oui\tw i\nmot\t{entry}", "mot", language="fr")


def test_tones_and_diacritics_that_are_dropped_are_listed(tmp_path):
    phones, (warning,) = said(tmp_path, "ma\tm a 55\nta\tt̪ a 35", "ta")
    assert phones == [("t", "a")] and "'◌̪' in 'ta' (line 2)" in warning and "'3'" in warning


def test_a_noise_word_is_left_out_of_a_sentence(tmp_path):
    text = "<unk> spn\nyes j ɛ s\ncil s i l"
    phones, (warning,) = said(tmp_path, text, "yes <unk>")
    assert phones == YES and "<unk> as silence or noise" in warning
    with pytest.raises(InputError, match="no phones to learn"):
        said(tmp_path, text, "<unk>")


def test_a_noise_word_is_no_candidate(tmp_path):
    (tmp_path / "lex").write_text("<unk> spn\nyes j ɛ s\ncil s i l", encoding="utf-8")
    (tmp_path / "words").write_text("<unk>\nyes\ncil\n")
    files = {"lexicon": tmp_path / "lex", "vocabulary": tmp_path / "words"}
    experiment = Experiment(corpus=tmp_path, system="coarse", **files)
    vocabulary, _ = build_vocabulary(experiment, {"yes"}, {"yes"}, resolve_systems(experiment))
    assert vocabulary.words == ("cil", "yes")
