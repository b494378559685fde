"""The reducer: integer counts that add up in any order, and are divided last."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple


class Prediction(NamedTuple):
    """One test clip under one system and condition."""

    fold: str
    path: str
    speaker: str
    word: str
    predicted: str
    """Empty when the system rejected the clip."""
    rank: int | None = None
    """Of the true word: 1 is best and ties count against it. None when it was never ranked."""
    margin: float | None = None
    """By how much the best word won, from 0 (a tie) to 1 (no rival)."""


@dataclass
class Tally:
    clips: Counter[str] = field(default_factory=Counter)
    """By speaker, as are ``correct`` and ``rejected``."""
    correct: Counter[str] = field(default_factory=Counter)
    rejected: Counter[str] = field(default_factory=Counter)
    confusions: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By (word, predicted), correct answers included; a rejection predicts the empty word."""
    ranks: Counter[int] = field(default_factory=Counter)
    """Clips by the rank of their true word, with 0 for none."""
    preselection_ranks: Counter[int] = field(default_factory=Counter)
    """The same for the preselector's ranking."""
    preselection: Counter[str] = field(default_factory=Counter)
    """``clips``, ``recalled`` (true word kept), and word counts ``kept`` and ``candidates``."""
    numerators: Counter[str] = field(default_factory=Counter)
    """With ``denominators``, a method's own measures."""
    denominators: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, predictions: Iterable[Prediction]) -> "Tally":
        tally = cls()
        for row in predictions:
            tally.clips[row.speaker] += 1
            tally.correct[row.speaker] += row.predicted == row.word
            tally.rejected[row.speaker] += not row.predicted
            tally.confusions[row.word, row.predicted] += 1
            tally.ranks[row.rank or 0] += 1
        return tally

    @classmethod
    def sum(cls, tallies: Sequence["Tally"]) -> "Tally":
        total = cls()
        for tally in tallies:
            for counter in fields(cls):
                getattr(total, counter.name).update(getattr(tally, counter.name))
        return total
