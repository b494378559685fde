"""The words to choose between, and how they are pronounced."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True)
class Pronunciation:
    """One pronunciation of a word. ``stress`` and ``durations_ms`` are per phone, or empty."""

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
    language: str = ""
    """The code that ``--language`` gave, for recognisers that ask for it."""

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {word: position for position, word in enumerate(self.words)}

    @cached_property
    def phones(self) -> tuple[str, ...]:
        """The names of the phones that the lexicon uses, sorted."""
        variants = (variant for entry in self.lexicon.values() for variant in entry)
        return tuple(sorted({name for variant in variants for name in variant.phones}))

    def word_by_word(self, label: str) -> list[tuple[Pronunciation, ...]]:
        """Look up a phrase's words one by one, because ``lexicon`` combines only a few variants.

        Args:
            label: A word or a phrase in the lexicon.

        Returns:
            The pronunciation variants of each of its words.

        Raises:
            KeyError: The lexicon lacks the label.
        """
        variants = self.lexicon[label]
        if not variants[0].word_starts:
            return [variants]
        return [self.lexicon[word] for word in words_of(label) if word in self.lexicon]

    def __len__(self) -> int:
        return len(self.words)


def words_of(label: str) -> list[str]:
    """The words of a phrase. Folder names join them with underscores."""
    return label.replace("_", " ").split()
