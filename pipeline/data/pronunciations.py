"""Pronunciations for labels: from the user's lexicon, and from eSpeak NG for what it lacks."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, islice, product

from ...stages.errors import InputError
from ...stages.phonetics.durations import with_durations
from ...stages.phonetics.g2p import from_spelling, is_spelled_out
from ...stages.phonetics.phones import harmonized
from ...stages.phonetics.transcription import (
    UnknownPhone,
    from_arpabet,
    from_ipa,
    is_arpabet,
    misplaced_digit,
    unused_marks,
)
from ...stages.vocabulary import Pronunciation, words_of
from ...storage.lexicons import LexiconFile, Transcript, read_lexicon
from ..common.messages import counted, listed

MAX_PHRASE_ALTERNATES = 8
_SAMPLE_WORDS = 5000
_TONE_LANGUAGES = ("cmn", "zh", "yue", "hak", "vi", "th", "shn", "my")
_PUNCTUATION = ".,;:!?¿¡\"'“”„‘«»()[]{}…—–-。、，！？"

Ways = tuple[Pronunciation, ...]


def pronounce(
    labels: Iterable[str],
    lexicon: str | None,
    language: str,
    encoding: str | None = None,
    unspoken: Collection[str] = (),
) -> tuple[dict[str, Ways], list[str]]:
    """The alternates of every label and of every word in one, with durations; and warnings.

    A word that the lexicon gives as noise, such as ``<unk> spn``, is left out of a sentence.
    As a whole label it is an error, unless no training clip has it, which ``unspoken`` says.
    """
    source = _Source(read_lexicon(lexicon, encoding) if lexicon else None, language)
    found: dict[str, Ways] = {}
    for label in labels:
        variants = source.listed(label)
        if not variants:
            words = [] if source.is_noise(label) else words_of(label)
            words = [word for word in words if not source.is_noise(word)]
            if not words and source.noises and label in unspoken:
                continue
            if not words and source.noises:
                raise InputError(
                    f"{lexicon} gives {label!r} as silence or noise, so it has no phones to learn "
                    "or recognise. Leave out its clips."
                )
            for word in words:
                if word not in found and (own := source.listed(word) or source.guessed(word)):
                    found[word] = own
            variants = _phrase([found[word] for word in words if word in found])
        if not variants:
            raise InputError(
                f"{label!r} has no pronunciation: eSpeak NG says nothing for it in {language}. "
                "Give it one in --lexicon, or name its language with --language."
            )
        found[label] = variants
    warnings = source.warnings()
    if lexicon and source.missing:
        warnings.append(
            f"The lexicon lacks {counted(len(source.missing), 'word')} "
            f"({listed(source.missing)}); eSpeak NG's pronunciations in {language} stand in."
        )
    return found, warnings


class _Source:
    def __init__(self, file: LexiconFile | None, language: str) -> None:
        self._file = file or LexiconFile("", {}, True)
        self._language = language
        entries = list(self._file.entries.values())
        self._sample = [variants[0] for variants in entries[:: len(entries) // _SAMPLE_WORDS + 1]]
        self._arpabet = is_arpabet(symbol for variant in self._sample for symbol in variant.symbols)
        self.missing: list[str] = []
        self.noises: dict[str, None] = {}
        self._unused: dict[str, str] = {}

    def is_noise(self, word: str) -> bool:
        if word.casefold() not in self._file.noises:
            return False
        self.noises[word] = None
        return True

    def warnings(self) -> list[str]:
        """About what the lexicon says of the words in use, and no system can make use of."""
        warnings = list(self._file.warnings)
        if self.noises:
            warnings.append(
                f"The lexicon gives {listed(list(self.noises))} as silence or noise, which a "
                "system that works from text leaves out."
            )
        if self._unused:
            marks = [f"{_shown(mark)} in {where}" for mark, where in self._unused.items()]
            warnings.append(
                f"Tones and fine phonetic detail in {self._file.location} are not used: "
                f"{listed(marks)}."
            )
        return warnings

    def listed(self, word: str) -> Ways:
        """The lexicon's entry: as written, or else in any case and without punctuation."""
        entries = self._file.entries
        if word not in entries:
            plain = word.replace("’", "'").replace("_", " ").casefold()
            forms = (plain, plain.strip(_PUNCTUATION))
            word = next((self._folded[form] for form in forms if form in self._folded), word)
        variants: dict[tuple[str, ...], Pronunciation] = {}
        for transcript in entries.get(word, ()):
            place = f"{self._file.location}, line {transcript.line}"
            try:
                variant = self._read(transcript)
            except UnknownPhone as error:
                raise InputError(
                    f"{place}: {word!r} has the phone {error.args[0]!r}, which is not "
                    f"{'ARPAbet' if self._arpabet else 'IPA'}. Write the whole lexicon in ARPAbet "
                    "or in IPA; SAMPA is not read."
                ) from None
            for mark in () if self._arpabet else unused_marks(transcript.symbols):
                self._unused.setdefault(mark, f"{word!r} (line {transcript.line})")
            if not variant.phones:
                raise InputError(f"{place}: {word!r} has marks but no phone. Add its phones.")
            variants.setdefault(variant.phones, with_durations(variant))
        return tuple(variants.values())

    def guessed(self, word: str) -> Ways:
        """A compound from its listed parts, else eSpeak NG's reading; none for punctuation."""
        if not word.strip(_PUNCTUATION):
            return ()
        parts = [self.listed(part) for part in re.split("[-–—]+", word) if part]
        if all(parts):
            return tuple(replace(variant, word_starts=()) for variant in _phrase(parts))
        # In capitals it might be read letter by letter.
        text = word.strip(_PUNCTUATION).lower()
        if not text.isascii() and is_spelled_out(text, self._language):
            raise InputError(
                f"eSpeak NG cannot read {word!r} in {self._language}. Name its language with "
                "--language (Japanese must be in kana), or give it a pronunciation in --lexicon."
            )
        try:
            variant = from_spelling(text, self._language)
        except UnknownPhone as error:
            raise InputError(
                f"eSpeak NG gives {word!r} the unknown phone {error.args[0]!r} in "
                f"{self._language}. Give the word a pronunciation in --lexicon."
            ) from None
        if not variant.phones:
            return ()
        self.missing.append(word)
        if self._inventory:
            variant = replace(
                variant, phones=tuple(harmonized(p, self._inventory) for p in variant.phones)
            )
        return (with_durations(variant),)

    def _read(self, transcript: Transcript) -> Pronunciation:
        if self._arpabet:
            return from_arpabet(transcript.symbols)
        # In SAMPA, digits are vowels. They pass for tones only where the lexicon is full of them.
        if digit := re.search("[0-9]", "".join(transcript.symbols)):
            stray = misplaced_digit(transcript.symbols) if self._has_tones else digit[0]
            if stray:
                raise UnknownPhone(stray)
        return from_ipa(transcript.symbols, self._file.spaced)

    @cached_property
    def _has_tones(self) -> bool:
        marked = sum(bool(re.search("[0-9]", "".join(own.symbols))) for own in self._sample)
        is_tonal = re.split("[-_]", self._language.lower())[0] in _TONE_LANGUAGES
        return is_tonal or marked > max(1, 0.8 * len(self._sample))

    @cached_property
    def _folded(self) -> dict[str, str]:
        return {
            word.replace("_", " ").casefold(): word for word in reversed(list(self._file.entries))
        }

    @cached_property
    def _inventory(self) -> frozenset[str]:
        """The phones that the lexicon's notation has, whether or not its few words use them."""
        phones: set[str] = set()
        for transcript in self._sample:
            try:
                phones.update(self._read(transcript).phones)
            except UnknownPhone:
                continue  # Such as Kaldi's noise words; it is an error only in a word in use.
        if self._arpabet:
            phones.update(from_arpabet(_CMU_PHONES.split()).phones)
        return frozenset(phones)


_CMU_PHONES = (
    "AA AE AH AO AW AY EH ER EY IH IY OW OY UH UW "
    "B CH D DH F G HH JH K L M N NG P R S SH T TH V W Y Z ZH"
)


def _shown(mark: str) -> str:
    return f"'◌{mark}'" if unicodedata.combining(mark) else repr(mark)


def _phrase(words: Sequence[Ways]) -> Ways:
    """The first few combinations of the words' alternates."""
    if len(words) < 2:
        return words[0] if words else ()
    phrases = []
    for parts in islice(product(*words), MAX_PHRASE_ALTERNATES):
        phones = tuple(name for part in parts for name in part.phones)
        stress = tuple(n for part in parts for n in part.stress or (0,) * len(part.phones))
        starts = tuple(accumulate(len(part.phones) for part in parts[:-1]))
        phrases.append(with_durations(Pronunciation(phones, stress * any(stress), (), starts)))
    return tuple(phrases)
