"""The phonemes that are recognised: a lexicon's phones, with each diphthong as two vowels."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from ...arrays import Array
from ...phonetics.phones import SILENCE, Phone, distance, phone

BURST = "*"
"""The dictionary's pseudo phoneme: like any unvoiced plosive, but unlike silence."""
OFFGLIDE = ">"
"""After a diphthong's name, marks its second half."""
SYLLABIC_NASAL = "ɴ"


class Group(IntEnum):
    """The groups of the primary segmentation."""

    SILENCE = 0
    UNVOICED_NONFRICATIVE = 1
    UNVOICED_NONPLOSIVE = 2
    VOICED = 3


class Unvoiced(IntEnum):
    """What the rules tell apart: the paper's /p,t,k/, /c/, /s/ and /h/."""

    PLOSIVE = 0
    AFFRICATE = 1
    SIBILANT = 2
    BREATH = 3


_SIBILANT_PLACES = ("alveolar", "postalveolar", "retroflex", "palatal")


def phonemes_of(name: str) -> tuple[str, ...]:
    entry = phone(name)
    return (name, name + OFFGLIDE) if entry.is_vowel and entry.parts else (name,)


def sound_of(phoneme: str) -> Phone:
    """The plain phone that a phoneme sounds like."""
    entry = phone(phoneme.removesuffix(OFFGLIDE))
    if entry.is_vowel and entry.parts:
        return phone(entry.parts[phoneme.endswith(OFFGLIDE)])
    return entry


class PhonemeSet:
    """Phonemes by number, silence first. Each array has an entry for each phoneme."""

    def __init__(self, phones: Iterable[str]) -> None:
        self.names = (
            SILENCE,
            *(n for name in phones if name != SILENCE for n in phonemes_of(name)),
        )
        self.number = {name: number for number, name in enumerate(self.names)}
        self.sounds = [sound_of(name) for name in self.names]
        self.groups = np.array([Group[s.sakai.upper().replace("-", "_")] for s in self.sounds])
        self.is_voiced = self.groups == Group.VOICED
        self.is_vowel = np.array([s.is_vowel or s.base == SYLLABIC_NASAL for s in self.sounds])
        """The syllabic nasal counts as a vowel throughout."""
        self.is_glide = np.array([s.manner == "glide" for s in self.sounds])
        self.is_voiced_consonant = self.is_voiced & ~self.is_vowel
        self.unvoiced = np.array([_unvoiced(sound) for sound in self.sounds])
        """An ``Unvoiced``, or -1."""
        self.is_stop = np.isin(self.unvoiced, (Unvoiced.PLOSIVE, Unvoiced.AFFRICATE))
        """Whether it is unvoiced and starts with a closure."""

    def __len__(self) -> int:
        return len(self.names)

    def stand_ins(self, trained: Array) -> Array:
        """For each phoneme itself if it is ``trained``, or else the most like it that is."""
        known = np.flatnonzero(trained).tolist()
        return np.array(
            [
                number
                if trained[number]
                else min(known, key=lambda other: distance(sound.name, self.sounds[other].name))
                for number, sound in enumerate(self.sounds)
            ]
        )


def _unvoiced(sound: Phone) -> int:
    if not sound.sakai.startswith("unvoiced"):
        return -1
    if sound.manner == "plosive":
        return Unvoiced.PLOSIVE
    if sound.manner == "affricate":
        return Unvoiced.AFFRICATE
    return Unvoiced.SIBILANT if sound.place in _SIBILANT_PLACES else Unvoiced.BREATH
