"""The word dictionary of Sakai and Nakagawa, section 4-2, built by rule from a lexicon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pydantic import Field

from ...phonetics.phones import LONG, SILENCE, phone
from ...settings import Settings
from ...vocabulary import Pronunciation
from .phoneme_set import BURST, SYLLABIC_NASAL, phonemes_of, sound_of


@dataclass(frozen=True)
class Element:
    """The paper's ``I/k(c)``: a main phoneme, and a sub-phoneme that may replace it."""

    main: str
    sub: str = ""
    weight: float = 0.0
    mark: Literal["", "+", "-"] = ""
    """``+`` may share a segment with both neighbours; ``-`` takes two segments at most."""
    elongated: bool = False

    @property
    def is_vowel(self) -> bool:
        sound = sound_of(self.main)
        return sound.is_vowel or sound.base == SYLLABIC_NASAL

    def __str__(self) -> str:
        return self.mark + self.main + (f"/{self.sub}({self.weight:g})" if self.sub else "")


class Dictionary(Settings):
    """The weights of the sub-phonemes that the rules give; 0 leaves a rule's sub-phoneme out."""

    closure: float = Field(1.0, ge=0, le=1)
    """The silence before an unvoiced plosive or affricate may be heard as that sound."""
    devoiced_vowel: float = Field(1.0, ge=0, le=1)
    """A weak close vowel after an unvoiced sound, and before one or the end, may be a burst."""
    nasalized_vowel: float = Field(0.85, ge=0, le=1)
    """A vowel before a nasal may be heard as the nasal."""
    devoiced_consonant: float = Field(0.85, ge=0, le=1)
    """A voiced plosive that starts the word may be heard as a burst."""
    glide: float = Field(0.95, ge=0, le=1)
    """A semivowel, or the second half of a diphthong, may be heard as its vowel."""
    unreleased: float = Field(0.85, ge=0, le=1)
    """A plosive that ends the word may be missing."""
    weak_fricative: float = Field(0.0, ge=0, le=1)
    """An unvoiced fricative that starts or ends the word may be missing."""

    def elements(self, variant: Pronunciation) -> list[Element]:
        """A pronunciation's entry."""
        elements: list[Element] = []
        for at, name in enumerate(variant.phones):
            sound = phone(name)
            if at > 0 and name == variant.phones[at - 1]:
                # A doubled sound is one long one: the recogniser joins like segments.
                elements[-1] = replace(elements[-1], elongated=sound.is_vowel)
            elif sound.is_vowel:
                elements += self._vowel(variant, at)
            elif sound.manner in ("plosive", "affricate") and not sound.voiced and at > 0:
                elements += self._stop(name, elements[-1].main, at == len(variant.phones) - 1)
            elif sound.manner == "plosive" and sound.voiced and at == 0:
                elements.append(Element(name, BURST, self.devoiced_consonant))
            elif sound.manner == "glide" and (vowel := _following(variant.phones, at, "vowel")):
                elements.append(Element(name, vowel, self.glide))
            else:
                elements.append(Element(name))
        return self._with_weak_ends(elements) if self.weak_fricative else elements

    def _with_weak_ends(self, elements: list[Element]) -> list[Element]:
        """A missing fricative shares the segment of the nearest voiced sound, as do any between."""
        for order in (range(len(elements)), range(len(elements) - 1, -1, -1)):
            end = sound_of(elements[order[0]].main)
            voiced = [at for at in order if sound_of(elements[at].main).voiced]
            if end.manner == "fricative" and not end.voiced and voiced:
                for at in order[: order.index(voiced[0])]:
                    main, sub = elements[at].main, elements[voiced[0]].main
                    elements[at] = Element(main, sub, self.weak_fricative, "+")
        return elements

    def _stop(self, name: str, before: str, is_last: bool) -> list[Element]:
        if is_last and phone(name).manner == "plosive":
            return [Element(main, before, self.unreleased, "+") for main in (SILENCE, name)]
        return [Element(SILENCE, name, self.closure, "+"), Element(name)]

    def _vowel(self, variant: Pronunciation, at: int) -> list[Element]:
        name = variant.phones[at]
        halves = phonemes_of(name)
        if len(halves) == 2:
            return [Element(name), Element(halves[1], name, self.glide, "-")]
        if _may_devoice(variant, at):
            before = variant.phones[at - 1]
            heard = BURST if phone(before).manner == "plosive" else before
            return [Element(name, heard, self.devoiced_vowel, "-")]
        if nasal := _following(variant.phones, at, "nasal"):
            return [Element(name, nasal, self.nasalized_vowel, elongated=LONG in name)]
        return [Element(name, elongated=LONG in name)]


def _following(phones: Sequence[str], at: int, manner: str) -> str:
    return phones[at + 1] if at + 1 < len(phones) and phone(phones[at + 1]).manner == manner else ""


def _may_devoice(variant: Pronunciation, at: int) -> bool:
    """Close, short, not the word's only vowel, and with no voiced neighbour."""
    if at == 0 or phone(variant.phones[at]).height > 0 or LONG in variant.phones[at]:
        return False
    if sum(phone(name).is_vowel for name in variant.phones) < 2:
        return False
    return not any(phone(name).voiced for name in variant.phones[at - 1 : at + 2 : 2])
