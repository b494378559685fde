"""The reducer: integer counts that add up in any order, and are divided last."""

import math
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import compress
from typing import NamedTuple, overload

import numpy as np

from ...stages.arrays import Array


class TestClip(NamedTuple):
    """A test clip, with the fold that tests it and its true labels."""

    fold: str
    path: str
    speaker: str
    word: str
    episode: int = 0
    """Counted from 1 under ``shots``."""
    known: bool = True
    """False for a clip that is to be turned away, because its word is outside an open set."""

    @property
    def expected(self) -> str:
        """The right value of ``predicted``."""
        return self.word if self.known else ""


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
    top_word: str = ""
    """The best word before any rejection. It is empty if there is none, or if two tie."""
    confidence: float | None = None
    """In ``top_word``. Higher is surer, and a system's values are comparable between clips."""
    episode: int | None = None
    """Counted from 1 under ``shots``."""


@dataclass(frozen=True, eq=False, repr=False)
class Predictions(Sequence[Prediction]):
    """Predictions held by column, so that the evaluations of a run share one list of clips."""

    clips: Sequence[TestClip]
    predicted: Sequence[str]
    ranks: Array
    """0 where the true word was not ranked."""
    margins: Array
    """NaN where there is none, as in ``confidences``."""
    top_words: Sequence[str]
    confidences: Array

    @classmethod
    def of(
        cls, rows: Sequence[Prediction], keywords: Container[str] | None = None
    ) -> "Predictions":
        """With ``keywords``, clips of any other word are to be turned away."""
        return cls(
            [
                TestClip(
                    r.fold,
                    r.path,
                    r.speaker,
                    r.word,
                    r.episode or 0,
                    keywords is None or r.word in keywords,
                )
                for r in rows
            ],
            [row.predicted for row in rows],
            np.array([row.rank or 0 for row in rows], np.int32),
            np.array([row.margin for row in rows], np.float64),
            [row.top_word for row in rows],
            np.array([row.confidence for row in rows], np.float64),
        )

    @property
    def episodes(self) -> int:
        """How often the same clips are tested. The rows go episode by episode."""
        return self.clips[-1].episode or 1

    @cached_property
    def correct(self) -> Array:
        pairs = zip(self.clips, self.predicted, strict=True)
        return np.fromiter((clip.expected == answer for clip, answer in pairs), bool, len(self))

    def __len__(self) -> int:
        return len(self.clips)

    def __iter__(self) -> Iterator[Prediction]:
        # The numbers are converted one at a time, since lists of a million take much memory.
        columns = (self.clips, self.predicted, map(int, self.ranks), map(float, self.margins))
        return map(_prediction, *columns, self.top_words, map(float, self.confidences))

    @overload
    def __getitem__(self, index: int) -> Prediction: ...
    @overload
    def __getitem__(self, index: slice) -> list[Prediction]: ...
    def __getitem__(self, index: int | slice) -> Prediction | list[Prediction]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        numbers = (int(self.ranks[index]), float(self.margins[index]))
        return _prediction(
            self.clips[index],
            self.predicted[index],
            *numbers,
            self.top_words[index],
            float(self.confidences[index]),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} predictions>"


def _prediction(
    clip: TestClip, predicted: str, rank: int, margin: float, top_word: str, confidence: float
) -> Prediction:
    return Prediction(
        *(clip.fold, clip.path, clip.speaker, clip.word, predicted, rank or None),
        None if math.isnan(margin) else margin,
        top_word,
        None if math.isnan(confidence) else confidence,
        clip.episode or None,
    )


@dataclass
class Tally:
    clips: Counter[str] = field(default_factory=Counter)
    """By speaker, as are ``correct`` and ``rejected``."""
    correct: Counter[str] = field(default_factory=Counter)
    rejected: Counter[str] = field(default_factory=Counter)
    confusions: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By (word, predicted), correct answers included; a rejection predicts the empty word."""
    ranks: Counter[int] = field(default_factory=Counter)
    """Clips by the rank of their true word, with 0 for none. Unknown words are left out."""
    preselection_ranks: Counter[int] = field(default_factory=Counter)
    """The same for the preselector's ranking."""
    preselection: Counter[str] = field(default_factory=Counter)
    """``clips``, ``recalled`` (true word kept), and word counts ``kept`` and ``candidates``."""
    numerators: Counter[str] = field(default_factory=Counter)
    """With ``denominators``, a method's own measures."""
    denominators: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, predictions: Predictions) -> "Tally":
        speakers = [clip.speaker for clip in predictions.clips]
        words = (clip.word for clip in predictions.clips)
        return cls(
            clips=Counter(speakers),
            correct=Counter(compress(speakers, predictions.correct.tolist())),
            rejected=Counter(compress(speakers, (not word for word in predictions.predicted))),
            confusions=Counter(zip(words, predictions.predicted, strict=True)),
            ranks=Counter(
                compress(predictions.ranks.tolist(), (c.known for c in predictions.clips))
            ),
        )

    @classmethod
    def sum(cls, tallies: Sequence["Tally"]) -> "Tally":
        total = cls()
        for tally in tallies:
            for counter in fields(cls):
                getattr(total, counter.name).update(getattr(tally, counter.name))
        return total
