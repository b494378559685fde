"""Preselection by a word's first sound, voiced or fricative (Ching, Lai and Chan)."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ...arrays import Array, Arrays
from ...columns import Columns, ColumnStep
from ...features.front_end import FrontEnd
from ...recognizer import Matcher, Recognizer, Search
from ...settings import Settings
from ...training import FEATURES, Context, Statistics, Step, Streams
from .initial_cues import InitialCues

VOICED, FRICATIVE, UNCLASSIFIED = range(3)


class InitialClassifier(Settings):
    """Thresholds that call a clip's start voiced or fricative, or leave it unclassified."""

    voiced_crossings_per_s: float = Field(1500.0, ge=0)
    """A word that starts with a lower zero-crossing rate has a voiced initial."""
    fricative_crossings_per_s: float = Field(3500.0, ge=0)
    """A word that starts with a higher rate has a fricative initial, unless its energy rises
    sharply."""
    sharp_rise_ms: float = Field(20.0, ge=0)
    """A word that comes within 10 dB of its peak in less time is voiced too."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.voiced_crossings_per_s > self.fricative_crossings_per_s:
            raise ValueError("voiced_crossings_per_s should not exceed fricative_crossings_per_s")
        return self

    def classify(self, clips: Sequence[Streams]) -> Array:
        """``VOICED``, ``FRICATIVE`` or ``UNCLASSIFIED`` for each clip."""
        return self.classes_of(np.array([clip[FEATURES] for clip in clips]))

    def classes_of(self, cues: Array) -> Array:
        crossings, rise_ms = cues.reshape(-1, 2).T
        voiced = (crossings < self.voiced_crossings_per_s) | (rise_ms < self.sharp_rise_ms)
        fricative = crossings > self.fricative_crossings_per_s
        return np.where(voiced, VOICED, np.where(fricative, FRICATIVE, UNCLASSIFIED))


class Groups(Settings):
    """Which words a voiced or a fricative start leaves as candidates."""

    min_share: float = Field(0.02, gt=0, le=0.5)
    """A word joins each group that holds at least this share of its classified training clips. At
    0.5 it joins only one."""
    min_clips: int = Field(20, ge=1)
    """A word with fewer classified training clips joins both groups."""

    def members(self, counts: Array) -> Array:
        """Bool ``(3, words)`` from the training clips of each class and word."""
        classified = counts[VOICED] + counts[FRICATIVE]
        members = (counts >= self.min_share * classified) | (classified < self.min_clips)
        members[UNCLASSIFIED] = True
        members[~members.any(axis=1)] = True
        return np.asarray(members)


class CountInitials(ColumnStep):
    """Counts how each word's training clips are classified."""

    stage: ClassVar[str] = "group"

    classifier: InitialClassifier

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        index = context.vocabulary.index
        counts = np.zeros((3, len(index)), np.int64)
        if clips:
            words = np.array([index.get(word, -1) for word in clips.words])
            classes = self.classifier.classes_of(clips.streams[FEATURES].frames)
            np.add.at(counts, (classes[words >= 0], words[words >= 0]), 1)
        return Statistics({"counts": counts})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        return model | {"counts": statistics.sums["counts"]}


class InitialSounds(Recognizer):
    """Rules out the words whose training clips do not begin as the clip does."""

    features: InitialCues = InitialCues()
    classifier: InitialClassifier = InitialClassifier()
    groups: Groups = Groups()

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        return {FEATURES: self.features}

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        return [CountInitials(classifier=self.classifier)]

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        return InitialMatcher(model["counts"], self.classifier, self.groups)


class InitialMatcher(Matcher):
    """A word of the clip's group costs -log P(class | word), which orders a shorter list."""

    def __init__(self, counts: Array, classifier: InitialClassifier, groups: Groups) -> None:
        surprise = -np.log((counts + 1) / (counts.sum(axis=0) + 3))
        self._costs = np.where(groups.members(counts), surprise, np.inf).astype(np.float32)
        self._classifier = classifier

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        return np.asarray(self._costs[self._classifier.classify(clips)])
