"""The words to choose between, and how they are pronounced."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True)
class Pronunciation:
    """One way to say a word. ``stress`` and ``durations_ms`` are per phone, or empty."""

    phones: tuple[str, ...]
    """Names from ``phonetics.phones``."""
    stress: tuple[int, ...] = ()
    """1 for a vowel with the main stress, 2 for one with a lesser stress, else 0."""
    durations_ms: tuple[float, ...] = ()
    word_starts: tuple[int, ...] = ()
    """In a phrase put together from its words, the position of each word after the first."""


@dataclass(frozen=True)
class PhoneTime:
    """Where a phone lies, in seconds from the start of its clip."""

    start_s: float
    end_s: float
    phone: str


@dataclass(frozen=True)
class Vocabulary:
    """The candidate words; a word's position in ``words`` is its column in every score."""

    words: tuple[str, ...]
    lexicon: Mapping[str, tuple[Pronunciation, ...]] = field(default_factory=dict)
    """For recognisers that ask for it: every candidate, every training label, and their words."""

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {word: position for position, word in enumerate(self.words)}

    @cached_property
    def phones(self) -> tuple[str, ...]:
        """The lexicon's inventory, sorted."""
        found = {name for ways in self.lexicon.values() for way in ways for name in way.phones}
        return tuple(sorted(found))

    def word_by_word(self, label: str) -> list[tuple[Pronunciation, ...]]:
        """The alternates of each word of a label, of which ``lexicon`` combines only a few."""
        ways = self.lexicon[label]
        if not ways[0].word_starts:
            return [ways]
        return [self.lexicon[word] for word in words_of(label) if word in self.lexicon]

    def __len__(self) -> int:
        return len(self.words)


def words_of(label: str) -> list[str]:
    """The words of a phrase. Folder names join them with underscores."""
    return label.replace("_", " ").split()
