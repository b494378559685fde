"""One spelling for texts that are said alike, such as ``Twenty-one.`` and ``21``."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

# eSpeak NG's codes for the languages that CLDR, the source of the number words, names otherwise.
_CLDR_NAMES = {"cmn": "zh", "nb": "no", "tl": "fil"}
_MOST_DIGITS = 15
"""A longer numeral is a code, and is read digit by digit."""
_ENGLISH_NUMERAL = re.compile(
    r"(?P<whole>\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.(?P<decimals>\d+)|(?P<ordinal>st|nd|rd|th)\b)?",
    re.IGNORECASE,
)
_NUMERAL = re.compile(r"(?P<whole>[1-9]\d{0,2}(?:[.\u00a0\u202f]\d{3})+(?!\d)|\d+)")
_BRITISH_AND = re.compile(
    r"(?<=hundred|housand|million) and(?= (?:one|tw|th[ir]|f[io]|six|seven|eigh|nine|ten|eleven))"
)
_APOSTROPHES = "'’ʼ`´"
_SPOKEN_MARKS = "#%&@"


@lru_cache(maxsize=1 << 16)
def normalize(text: str, language: str = "en") -> str:
    """The text in lower case, without punctuation, and with its numerals as words.

    Hyphens and other marks become spaces, and apostrophes are dropped. Accents stay, as do the
    marks that are read aloud, such as ``&``. Text that is all punctuation becomes empty.

    Args:
        text: A word, a phrase or a recogniser's answer.
        language: An ISO 639 or eSpeak NG code, such as ``de`` or ``en-us``.
    """
    family = _family(language)
    text = number_words(text, language).translate(dict.fromkeys(map(ord, _APOSTROPHES)))
    text = unicodedata.normalize("NFKC", text)
    if family in ("tr", "az"):
        text = text.replace("I", "ı").replace("İ", "i")
    text = " ".join("".join(map(_plain, text.casefold())).split())
    return _BRITISH_AND.sub("", text) if family == "en" else text


def number_words(text: str, language: str = "en") -> str:
    """The text with its numerals spelled out, or as it is in a language without number words.

    A numeral with a leading zero is read digit by digit. Decimals and ordinals are read in
    English only.
    """
    if not re.search(r"\d", text) or (engine := _engine(language)) is None:
        return text

    def spelled(found: re.Match[str]) -> str:
        words = _spell(engine, found.groupdict())
        before, after = text[found.start() - 1 : found.start()], text[found.end() :][:1]
        return " " * _needs_space(before) + words + " " * _needs_space(after)

    return (_ENGLISH_NUMERAL if _family(language) == "en" else _NUMERAL).sub(spelled, text)


def has_number_words(language: str) -> bool:
    """Whether numerals can be spelled out in the language."""
    return _engine(language) is not None


def _spell(engine: Any, parts: dict[str, str | None]) -> str:
    from unicode_rbnf import FormatPurpose

    def each(digits: str) -> str:
        return " ".join(engine.format_number(int(digit)).text for digit in digits)

    digits = re.sub(r"\D", "", parts["whole"] or "")
    if len(digits) > _MOST_DIGITS or (len(digits) > 1 and int(digits[0]) == 0):
        words = each(digits)
    else:
        purpose = FormatPurpose.ORDINAL if parts.get("ordinal") else FormatPurpose.CARDINAL
        words = engine.format_number(int(digits), purpose=purpose).text
    if decimals := parts.get("decimals"):
        words += f" point {each(decimals)}"
    # CLDR writes the zero of Chinese and Japanese as the figure, not as the word.
    return words.replace("〇", "零")


def _needs_space(neighbour: str) -> bool:
    """Chinese and Japanese, whose characters are wide, put no space beside a number."""
    return neighbour.isalpha() and unicodedata.east_asian_width(neighbour) != "W"


def _plain(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Cf":
        return ""
    if category.startswith("P") and character not in _SPOKEN_MARKS:
        return " "
    return "零" if character == "〇" else character


def _family(language: str) -> str:
    return re.split("[-_+]", language.lower())[0]


@cache
def _engine(language: str) -> Any:
    from unicode_rbnf import RbnfEngine

    known = {name.lower(): name for name in RbnfEngine.get_supported_languages()}
    family = _family(language)
    names = (language.lower().replace("-", "_"), _CLDR_NAMES.get(family, family))
    return next((RbnfEngine.for_language(known[name]) for name in names if name in known), None)
