import numpy as np
import pytest

from wordbench.stages.alignment import PhoneTimes
from wordbench.stages.phonetics.transcription import from_arpabet
from wordbench.stages.recognizers.coarse.compiler import (
    CLASSES,
    Compiler,
    Timeline,
    class_sets,
    class_signs,
    expected_group_size,
    members,
)
from wordbench.stages.vocabulary import PhoneTime, Pronunciation, Vocabulary

BY_CLASS = Compiler(symbols="classes", durations="rule")


def vocabulary_of(*words, ms=30.0):
    phones = [from_arpabet(word.split()).phones for word in words]
    variants = [(Pronunciation(own, durations_ms=(ms,) * len(own)),) for own in phones]
    return Vocabulary(words, dict(zip(words, variants, strict=True)))


def names(sets):
    return ["|".join(np.array(CLASSES)[row]) for row in members(np.asarray(sets))]


def bits(*classes):
    return sum(1 << CLASSES.index(name) for name in classes)


def test_the_papers_taxonomy():
    stated = {"nasal": "M N NG", "front": "IY1 IH1 EH1", "back": "AA1 AO1 UW1 W L", "r": "R"}
    for name, phones in stated.items():
        assert {class_sets(p) for p in from_arpabet(phones.split()).phones} == {(bits(name),)}


def test_frames_train_their_class_and_vocalic_but_not_their_alternates():
    times = [PhoneTime(0.01, 0.03, "aɪ"), PhoneTime(0.03, 0.04, "ə"), PhoneTime(0.04, 0.05, "s")]
    sets = Timeline.of(PhoneTimes.of([times]), np.array([0.005]), 0.01, np.array([5])).classes()
    assert names(sets) == ["silence", "back", "front", "front|back", "fricative"]
    signs = dict(zip(CLASSES, class_signs(sets).tolist(), strict=True))
    assert signs["vocalic"] == [-1, 1, 1, 1, -1]
    assert signs["front"] == [-1, -1, 1, 0, -1]


@pytest.mark.parametrize(
    ("word", "ms", "compiled"),
    [
        ("W AA1 L", 20, "back back"),
        ("AY1", 120, "back back front front"),
        ("ER1", 60, "front|back r"),
        ("AH0 V", 30, "front|back fricative|plosive"),
        ("T IY1", 5, "plosive front"),
    ],
)
def test_the_compiler_collapses_splits_and_gives_alternates(word, ms, compiled):
    vocabulary = vocabulary_of(word, ms=ms)
    references = BY_CLASS.compile(vocabulary, np.ones(len(vocabulary.phones)), 30)
    assert names(references.symbols) == compiled.split()


def test_words_do_not_collapse_into_each_other_and_phones_have_thirds():
    vocabulary = vocabulary_of("M", "N")
    assert BY_CLASS.compile(vocabulary, np.ones(2), 30).offsets.tolist() == [0, 1, 2]
    thirds = Compiler().compile(vocabulary, np.array([1, 6]), 30).symbols
    assert thirds.tolist() == [1, 3, 3, 4, 4, 5, 5]


def test_expected_group_size_weighs_each_group_by_its_words():
    vocabulary = vocabulary_of("P IH1 N", "T EH1 N", "K IY1 N", "S AO1", "S AO1 L", "M IY1")
    assert expected_group_size(vocabulary) == (3**2 + 2**2 + 1, 6)
