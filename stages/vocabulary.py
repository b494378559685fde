"""The words to choose between, and how they are pronounced."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True)
class Pronunciation:
    """One way to say a word. ``stress`` and ``durations_ms`` are per phone, or empty."""

    phones: tuple[str, ...]
    stress: tuple[int, ...] = ()
    durations_ms: tuple[float, ...] = ()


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
    """For recognisers that ask for it: every candidate word and every training label."""

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {word: position for position, word in enumerate(self.words)}

    def __len__(self) -> int:
        return len(self.words)
