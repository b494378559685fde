"""ARPAbet and IPA symbols, read into the names of the table of phones."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache

from ..vocabulary import Pronunciation
from .phones import LONG, MARKS, NASALIZED, phone, table

_STRESS = {"ˈ": 1, "'": 1, "ˌ": 2}
_TIES = "\u0361\u035c"
_SYLLABIC = "\u0329\u030d"
# Tones, boundaries and fine detail that no method here can use.
_IGNORED = frozenset("0123456789⁰¹²³⁴⁵⁶⁷⁸⁹˥˦˧˨˩↗↘↑↓ꜛꜜ.‿|‖-ˑˠˀᵝᵊⁿᵐᵑˡ˔˕ˬ˭ᶣ")
_BOUNDARIES = ".‿|‖-"
_RESPELLED = str.maketrans(
    {"g": "ɡ", ":": LONG, "ʱ": "ʰ", "ε": "ɛ", "ᵻ": "ɪ", "ᵿ": "ʊ", "ł": "ɫ", "ǝ": "ə", "ɩ": "ɪ"}
    | {"ʦ": "t͡s", "ʣ": "d͡z", "ʧ": "tʃ", "ʤ": "dʒ", "ʨ": "tɕ", "ʥ": "dʑ", "˞": "ɹ", "ˁ": "ˤ"}
)
# Without spaces or a tie these are two phones, as in "cats".
_ONLY_IF_TIED = ("ts", "dz", "pf")
_OTHER_SPELLINGS = {
    "ai": "aɪ",
    "ɑi": "aɪ",
    "ɑɪ": "aɪ",
    "au": "aʊ",
    "ɑu": "aʊ",
    "ɑʊ": "aʊ",
    "ei": "eɪ",
    "ou": "oʊ",
    "oi": "ɔɪ",
    "oɪ": "ɔɪ",
    "ɔi": "ɔɪ",
    "ɔʏ": "ɔɪ",
    "ɔø": "ɔɪ",
    "tʂ": "ʈʂ",
    "dʐ": "ɖʐ",
    "aj": "aɪ",
    "aw": "aʊ",
    "ej": "eɪ",
    "ow": "oʊ",
    "ɔj": "ɔɪ",
    "əw": "əʊ",
}
_SYLLABIC_ARPABET = {"EL": "l", "EM": "m", "EN": "n", "ENG": "ŋ"}
_ARPABET = re.compile(r"([A-Z-]+)([012]?)(?:_[BIES])?")


class UnknownPhone(ValueError):
    """Its argument is the symbol as it was written."""


def is_arpabet(symbols: Iterable[str]) -> bool:
    """Whether ARPAbet's vowels are as many as the symbols it lacks: consonants may be either."""
    found = [_arpabet_phones(symbol) for symbol in symbols]
    vowels = sum(phone(read[0][0]).is_vowel for read in found if read)
    return vowels >= max(found.count(None), 1)


def from_arpabet(symbols: Iterable[str]) -> Pronunciation:
    """Symbols in either case, with or without stress digits; TIMIT's further phones too."""
    phones: list[str] = []
    stress: list[int | None] = []
    for symbol in symbols:
        read = _arpabet_phones(symbol)
        if read is None:
            raise UnknownPhone(symbol)
        phones += read[0]
        stress += [read[1]] + [None] * (len(read[0]) - 1)
    marked = any(level is not None for level in stress)
    return Pronunciation(tuple(phones), tuple(level or 0 for level in stress) if marked else ())


def from_ipa(symbols: Iterable[str], spaced: bool = True) -> Pronunciation:
    """``spaced`` says that each symbol is meant as one phone, and not as a run of them."""
    phones: list[str] = []
    stress: list[int] = []
    pending = 0
    for symbol in symbols:
        for item in _ipa_items(symbol, spaced):
            if isinstance(item, int):
                pending = item
            elif item[0] in MARKS:
                if phones:
                    phones[-1] = _marked(phones[-1], item)
            else:
                phones.append(item)
                is_vowel = phone(item).is_vowel
                stress.append(pending if is_vowel else 0)
                pending = 0 if is_vowel else pending
    return Pronunciation(tuple(phones), tuple(stress) if any(stress) else ())


def unused_marks(symbols: Iterable[str]) -> list[str]:
    """The digits, tones and diacritics that ``from_ipa`` leaves out. Boundaries do not count."""
    return [
        letter
        for symbol in symbols
        for letter in _letters(symbol)
        if letter in _IGNORED or unicodedata.combining(letter)
        if letter not in _BOUNDARIES + _TIES + _SYLLABIC and letter not in MARKS
    ]


def misplaced_digit(symbols: Iterable[str]) -> str | None:
    """A digit that can be neither a tone nor a stress, because no vowel of its own precedes it."""
    voiced = False
    for run in re.findall(r"[0-9]+|.", "".join(map(_letters, symbols))):
        if run.isascii() and run.isdigit():
            if not voiced:
                return str(run)
            voiced = False
        elif run in _SYLLABIC + "mŋ" or (run in table() and phone(run).is_vowel):
            voiced = True  # In Cantonese a nasal can be a whole syllable.
    return None


def _letters(symbol: str) -> str:
    text = unicodedata.normalize("NFD", re.sub("_[BIES]$", "", symbol)).translate(_RESPELLED)
    return text.replace("c\u0327", "ç")


@cache
def _arpabet_names() -> Mapping[str, str]:
    return {code: entry.name for entry in table().values() for code in entry.arpabet}


@cache
def _arpabet_phones(symbol: str) -> tuple[tuple[str, ...], int | None] | None:
    match = _ARPABET.fullmatch(symbol.upper())
    if match is None:
        return None
    code, digit = match.groups()
    level = int(digit) if digit else None
    if code in _SYLLABIC_ARPABET:
        return ("ə", _SYLLABIC_ARPABET[code]), level
    name = _arpabet_names().get(code + digit) or _arpabet_names().get(code)
    return ((name,), level) if name else None


def _marked(name: str, marks: str) -> str:
    return phone(name).base + "".join(mark for mark in MARKS if mark in name or mark in marks)


def _ipa_items(symbol: str, spaced: bool) -> tuple[str | int, ...]:
    return _spaced_items(symbol) if spaced else _items(symbol, False)


@cache
def _spaced_items(symbol: str) -> tuple[str | int, ...]:
    return _items(symbol, True)


def _items(symbol: str, spaced: bool) -> tuple[str | int, ...]:
    """Phones, stress levels, and marks that belong to the phone before them."""
    items: list[str | int] = []
    last, tied = -1, False
    for letter in _letters(symbol):
        before = str(items[last]) if last >= 0 else ""
        if letter in table():
            if joined := _joined(before, letter, spaced or tied):
                items[last] = joined
            else:
                last = len(items)
                items.append(letter)
            tied = False
        elif letter in MARKS:
            if before:
                items[last] = _marked(before, letter)
            else:
                items.append(letter)
        elif letter in _STRESS:
            items.append(_STRESS[letter])
            last = -1
        elif letter in _TIES:
            tied = True
        elif letter in _SYLLABIC and before and not phone(before).is_vowel:
            items.insert(last, "ə")
            last += 1
        elif letter == ".":
            last = -1
        elif letter not in _IGNORED and not unicodedata.combining(letter):
            raise UnknownPhone(symbol if spaced else letter)
    return tuple(items)


def _joined(before: str, letter: str, together: bool) -> str | None:
    """The one phone that ``before`` and ``letter`` spell, if they do."""
    if not before:
        return None
    both = before.removesuffix(NASALIZED) + letter
    if both in table() and (together or both not in _ONLY_IF_TIED):
        return both
    if together and before == letter:
        return letter + LONG
    return _OTHER_SPELLINGS.get(both) if together or both in ("tʂ", "dʐ") else None
