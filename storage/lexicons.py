"""Pronunciation dictionaries: CMUdict, Kaldi and IPA."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..stages.errors import InputError
from .locations import Location
from .text import clean_label, read_lines

_ALTERNATE = re.compile(r"(?<=.)\(\d+\)$")
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_BRACKETED = re.compile(r"/([^/]+)/|\[([^\]]+)\]")
_HEADERS = {"word", "words", "orthography", "spelling"}
_COLUMNS = {"ipa", "phones", "phonemes", "pronunciation", "transcription", "arpabet"}


class Transcript(NamedTuple):
    """One pronunciation as the file writes it."""

    symbols: tuple[str, ...]
    line: int
    probability: float = 1.0


@dataclass(frozen=True)
class LexiconFile:
    location: str
    entries: Mapping[str, Sequence[Transcript]]
    """Each word's alternates, the likeliest first."""
    spaced: bool
    """Whether spaces part the phones, and not only the words of a phrase."""


def read_lexicon(location: Location, encoding: str | None = None) -> LexiconFile:
    """A word and its phones on each line. A tab or a comma after the word lets it hold spaces."""
    where = os.fspath(location)
    is_csv = where.lower().removesuffix(".gz").endswith(".csv")
    entries: dict[str, list[Transcript]] = {}
    for number, line in enumerate(read_lines(location, encoding), 1):
        line = line.partition(" #")[0].strip()
        if not line or line.startswith((";;;", "# ")) or line == "#":
            continue
        word, rest = _word_and_rest(line, is_csv)
        if not entries and word.lower() in _HEADERS and rest.lower() in _COLUMNS:
            continue
        found = _transcripts(rest, number)
        if not found:
            raise InputError(
                f"{where}, line {number}: {word!r} has no pronunciation. A lexicon has a word and "
                "its phones on each line, such as 'zero Z IH1 R OW0'; a plain list of words goes "
                "to --vocabulary."
            )
        entries.setdefault(clean_label(_ALTERNATE.sub("", word)), []).extend(found)
    if not entries:
        raise InputError(f"{where} holds no pronunciations. Write a word and its phones a line.")
    for variants in entries.values():
        if len(variants) > 1:
            variants.sort(key=lambda variant: -variant.probability)
    symbols = [
        symbol for variants in list(entries.values())[:2000] for symbol in variants[0].symbols
    ]
    # Phrases in an unspaced file have spaces too, but their symbols are as long as words.
    letters = sum(letter.isalpha() for symbol in symbols for letter in symbol)
    spaced = len(symbols) > min(len(entries), 2000) and letters < 2.5 * len(symbols)
    return LexiconFile(where, entries, spaced)


def _word_and_rest(line: str, is_csv: bool) -> tuple[str, str]:
    if is_csv and "," in line:
        word, _, rest = line.partition(",")
        return word.strip().strip('"'), rest.strip().strip('"')
    word, *others = line.split("\t", 1) if "\t" in line else line.split(None, 1)
    return word.strip(), others[0].strip() if others else ""


def _transcripts(rest: str, line: int) -> list[Transcript]:
    if rest.startswith(("/", "[")) and _BRACKETED.sub("", rest).strip(" ,;~\t") == "":
        texts = [slashed or square for slashed, square in _BRACKETED.findall(rest)]
    else:
        # HTK puts what to print for a word in square brackets before its phones.
        texts = (rest.partition("]")[2] if rest.startswith("[") else rest).split(",")
    found = []
    for text in texts:
        symbols = text.split()
        numbers = []
        while symbols and symbols[0][0] in "0123456789." and _NUMBER.fullmatch(symbols[0]):
            numbers.append(float(symbols.pop(0)))
        if symbols:
            found.append(Transcript(tuple(symbols), line, *numbers[:1]))
    return found
