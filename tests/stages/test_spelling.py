import pytest
from unicode_rbnf import RbnfEngine

from wordbench.stages.spelling import has_number_words, normalize, number_words


@pytest.mark.parametrize(
    ("text", "language", "plain"),
    [
        (" Seven.", "en", "seven"),
        ("7.", "en-us", "seven"),
        ("Twenty-one!", "en", "twenty one"),
        ("２１", "en-gb-x-rp", "twenty one"),
        ("1,000", "en", "one thousand"),
        ("one hundred and one", "en", "one hundred one"),
        ("a hundred and more", "en", "a hundred and more"),
        ("2.50", "en", "two point five zero"),
        ("3rd", "en", "third"),
        ("007", "en", "zero zero seven"),
        ("MP3", "en", "mp three"),
        ("Don’t", "en", "dont"),
        ("C#", "en", "c#"),
        ("...", "en", ""),
        ("¿Sí?", "es", "sí"),
        ("1.000", "de", "eintausend"),
        ("70", "fr-fr", "soixante dix"),
        ("70", "fr-be", "septante"),
        ("0。", "cmn", "零"),
        ("3号", "yue", "三号"),
        ("IŞIK", "tr", "ışık"),
        ("7!", "gu", "7"),
    ],
)
def test_texts_that_are_said_alike_are_spelled_alike(text, language, plain):
    assert normalize(text, language) == plain
    assert normalize(plain, language) == plain


def test_number_words_leaves_the_rest_alone():
    assert number_words("Room 21, please.") == "Room twenty-one, please."
    assert number_words("Room 21", "gu") == "Room 21"
    assert has_number_words("nb") and not has_number_words("gu")


def test_every_language_of_the_library_spells_its_digits():
    for language in RbnfEngine.get_supported_languages():
        words = {normalize(str(digit), language) for digit in range(10)}
        assert len(words) == 10 and not any(word.isdigit() for word in words), language
