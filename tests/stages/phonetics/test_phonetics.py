import pytest
from hypothesis import given
from hypothesis import strategies as st

from wordbench.stages.phonetics.durations import durations_ms
from wordbench.stages.phonetics.g2p import from_spelling
from wordbench.stages.phonetics.labels import named_phone_times
from wordbench.stages.phonetics.phones import SILENCE, harmonized, nearest, phone, table
from wordbench.stages.phonetics.syllabification import syllabify
from wordbench.stages.phonetics.transcription import UnknownPhone, from_arpabet, from_ipa
from wordbench.stages.vocabulary import PhoneTime

SPOKEN = sorted(set(table()) - {SILENCE})


def test_every_phone_has_a_class_for_every_method():
    coarse = {"silence", "fricative", "plosive", "nasal", "front", "back", "r"}
    for entry in map(phone, SPOKEN):
        assert entry.lagger and {name for part in entry.lagger for name in part} <= coarse
        assert entry.sakai in {"unvoiced-nonfricative", "unvoiced-nonplosive", "voiced"}
        assert entry.wiezlak in {"RS", "SS", "PL", "PS", "OC", "VF", "AR", "UC"}
        assert entry.ching in {"nasal", "glottal", "plosive", "fricative", "vowel"}
        assert bool(entry.konuma) != entry.is_vowel
        assert {*entry.parts, *entry.like} <= table().keys()


@pytest.mark.parametrize(
    ("phones", "frame"),
    [
        ("ts tɕ p t k", "burst"),
        ("ɡ b d ɽ z", "voicing-end"),
        ("m n ŋ", "release"),
        ("h s", "end"),
        ("j w", "begin"),
    ],
)
def test_discriminative_frames_follow_konumas_table_1(phones, frame):
    assert {phone(name).konuma for name in phones.split()} == {frame}


def test_arpabet_and_both_forms_of_ipa_agree():
    ways = [
        from_arpabet(["CH", "AY1", "N", "AH0", "T", "S"]),
        from_ipa(["tʃ", "ˈaɪ", "n", "ə", "t", "s"]),
        from_ipa(["ˈt͡ʃaɪ.nəts"], spaced=False),
    ]
    assert {(way.phones, way.stress) for way in ways} == {
        (("tʃ", "aɪ", "n", "ə", "t", "s"), (0, 1, 0, 0, 0, 0))
    }


@pytest.mark.parametrize(
    ("written", "phones"),
    [
        ("maː˧˥", "m aː"),
        ("kʰʲã", "kʲʰ a\u0303"),
        ("t͡sɨ", "ts ɨ"),
        ("ʦe̞g", "ts e ɡ"),
        ("bʌtn̩", "b ʌ t ə n"),
        ("ɪç", "ɪ ç"),
        ("si55", "s i"),
    ],
)
def test_marks_tones_and_ligatures(written, phones):
    assert from_ipa([written], spaced=False).phones == tuple(phones.split())


def test_an_unknown_symbol_is_named():
    with pytest.raises(UnknownPhone, match="QX1"):
        from_arpabet(["K", "QX1"])
    with pytest.raises(UnknownPhone, match="§"):
        from_ipa(["ka§"], spaced=False)


@pytest.mark.parametrize(
    ("language", "text", "phones"),
    [
        ("en-us", "butter", "b ʌ t ɚ"),
        ("en-us", "seen", "s i n"),
        ("ja", "きゃく", "kʲ a k ɯ"),
        ("ja", "おかあさん", "o k aː s a ɴ"),
        ("yue", "七", "tsʰ a t"),
        ("yue", "零", "l i ŋ"),
        ("cmn", "吃", "ʈʂʰ ɨ"),
        ("pl", "pięć", "pʲ ɛ ɲ tɕ"),
        ("ar", "صَباح", "sˤ a b aː ħ"),
        ("fr", "bon", "b ɔ\u0303"),
    ],
)
def test_espeak_notation_becomes_plain_ipa(language, text, phones):
    assert from_spelling(text, language).phones == tuple(phones.split())


@pytest.mark.parametrize("language", "de es it pt ru hi ko vi tr nl sv fi cs el fa da ga".split())  # noqa: SIM905
def test_numbers_can_be_said_in_other_languages(language):
    assert all(from_spelling(str(number), language).phones for number in range(101))


def test_stand_ins():
    assert harmonized("i", {"iː", "ɪ"}) == "iː"
    assert harmonized("θ", {"s", "f"}) == "θ"
    assert nearest("ʒ", {"z", "a", "k", "m"}) == "z"
    assert nearest("ɔɪ", {"aɪ", "t", "i"}) == "aɪ"


@pytest.mark.parametrize(
    "parted", ["ɛ k - s t ɹ ə", "æ t - l ə s", "s ɪ ŋ - ɚ", "ə - p l aɪ", "k eɪ - ɑ s", "p s t"]
)
def test_syllables_take_the_longest_onset(parted):
    phones = parted.replace("- ", "").split()
    assert " - ".join(" ".join(phones[s.start : s.stop]) for s in syllabify(phones)) == parted


@given(st.lists(st.sampled_from(SPOKEN), min_size=1, max_size=12))
def test_any_string_is_covered_by_syllables_and_has_durations(phones):
    syllables = syllabify(phones)
    assert [at for s in syllables for at in range(s.start, s.stop)] == list(range(len(phones)))
    assert all(s.start <= s.nucleus < s.stop for s in syllables)
    lengths = durations_ms(phones)
    assert len(lengths) == len(phones) and min(lengths) > 0


def test_vowels_are_longer_before_voicing_and_under_stress():
    assert durations_ms(["b", "æ", "d"])[1] > durations_ms(["b", "æ", "t"])[1]
    assert durations_ms(["i", "t", "ə"], [1, 0, 0])[0] > durations_ms(["i", "t", "ə"], [0, 0, 1])[0]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("h# dcl jh ix tcl pau epi", [("sil", 1), ("dʒ", 3), ("ɪ", 4), ("t", 5), ("sil", 7)]),
        ("x^x-pau+y=iy x^pau-y+iy=x pau^y-iy+x=x", [("sil", 1), ("j", 2), ("i", 3)]),
        ("sil r y", [("sil", 1), ("r", 2), ("y", 3)]),
    ],
)
def test_corpus_labels(labels, expected):
    times = [PhoneTime(at, at + 1, label) for at, label in enumerate(labels.split())]
    assert [(time.phone, time.end_s) for time in named_phone_times(times)] == expected
