"""The distances between what a clip holds and what a dictionary says (Lagger and Waibel, 4).

Statistics are kept for *units*: the eight classes, and then each third of each phone.
"""

from collections.abc import Sequence
from functools import cache
from typing import ClassVar

import numpy as np
from pydantic import Field

from ...alignment import PhoneTimes, without_aligner
from ...arrays import Array, Arrays
from ...columns import Columns
from ...moments import augmented, map_smoothed
from ...ragged import products_by_piece, tuples_of
from ...settings import Settings
from ...training import Context, Statistics
from ...vocabulary import Vocabulary
from .compiler import CLASSES, PARTS, SILENT, VOCALIC, Compiler, members, phone_sets
from .perceptrons import LabelledStep
from .segmenter import Segmenter

_COUNT = len(CLASSES)
_PRIOR_MS = 500.0


class Distances(Settings):
    """How distances follow from the training clips."""

    vocalic_weight: float = Field(0.7, ge=0, le=1)
    """With hard decisions, a distance between two vocalic classes is multiplied by this weight."""
    prior_count: float = Field(20.0, gt=0)
    """The weight, in subsegments, of the MAP prior that smooths a phone towards its class, and a
    class towards all sounds."""
    limit: float = Field(10.0, gt=0)
    """Distances are capped at this value, so that a click or a breath cannot rule a word out."""


class FitDistances(LabelledStep):
    """Segments the training clips: how each unit is heard, and how long each phone lasts."""

    stage: ClassVar[str] = "distances"

    segmenter: Segmenter

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        if not clips:
            return Statistics()
        normalized, timeline = self.labelled(model, clips, context)
        probabilities = self.perceptrons.probabilities(model, normalized, self.features)
        found = self.segmenter.subsegments(probabilities, self.features.frame_shift_ms)
        rows, inside = _augmented(found.scores), members(timeline.classes()[found.centres])
        inside &= inside.sum(axis=1, keepdims=True) == 1
        # The timeline numbers silence first, and then the vocabulary's phones.
        thirds = PARTS * (timeline.phones - 1) + (PARTS * timeline.elapsed).astype(int)
        parts = np.arange(PARTS * len(context.vocabulary.phones))
        units = [*inside.T, *(thirds[found.centres] == parts[:, None])]
        moments = np.array([rows[own].T @ rows[own] for own in units])
        durations = _durations(timeline.times, clips.words, context.vocabulary)
        return Statistics({"units": moments, "durations": durations})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        return without_aligner(model) | statistics.sums


def _durations(times: PhoneTimes, words: Sequence[str], vocabulary: Vocabulary) -> Array:
    """Each phone's milliseconds as spoken and by rule, in the clips that say a known variant."""
    count = len(vocabulary.phones)
    rows = np.flatnonzero((times.phones > 0) & (times.phones <= count))
    offsets = rows.searchsorted(times.offsets)

    @cache
    def by_rule(word: str, string: tuple[int, ...]) -> tuple[float, ...]:
        phones = tuple(times.names[number] for number in string)
        matches = (v.durations_ms for v in vocabulary.lexicon.get(word, ()) if v.phones == phones)
        return next(matches, ())

    rule_ms = list(map(by_rule, words, tuples_of(times.phones[rows], offsets)))
    rows = rows[np.array(list(map(bool, rule_ms))).repeat(np.diff(offsets))]
    columns = (1000 * (times.ends_s - times.starts_s)[rows], [ms for own in rule_ms for ms in own])
    return np.array([np.bincount(times.phones[rows] - 1, ms, count) for ms in columns], float).T


def stretches(durations: Array, compiler: Compiler) -> Array:
    """What to multiply each phone's durations by, from its (spoken, by rule) totals."""
    spoken, by_rule = durations.T
    tempo = (spoken.sum() + _PRIOR_MS) / (by_rule.sum() + _PRIOR_MS)
    if compiler.durations == "rule":
        return np.full(len(durations), tempo)
    return map_smoothed(spoken, by_rule, tempo, _PRIOR_MS)


class DistanceTable:
    """A distance is how much less likely a subsegment is under a unit than under the best one.

    Hard scores make this a table with a column a class. Soft scores get a Gaussian a unit.
    """

    def __init__(
        self, moments: Array, phones: Sequence[str], settings: Distances, compiler: Compiler
    ) -> None:
        self._limit = settings.limit
        sets = phone_sets(phones)
        everything = moments[:_COUNT].sum(axis=0) + np.eye(_COUNT + 1)
        classes = _smoothed(moments[:_COUNT], everything / everything[0, 0], settings.prior_count)
        self._alternates: Array | None = None
        if compiler.symbols == "classes":
            units = classes
            vocalic = np.arange(_COUNT) >= VOCALIC
            self._alternates = members(np.array([*range(1 << _COUNT), 1 << SILENT]))
        else:
            shares = members(sets) / members(sets).sum(axis=1, keepdims=True)
            own = _smoothed(
                moments[_COUNT:], np.tensordot(shares, classes, 1), settings.prior_count
            )
            units = np.concatenate([own, classes[[SILENT]]])
            vocalic = np.append(shares[:, :VOCALIC].sum(axis=1) == 0, False)
        means = units[:, 0, 1:]
        weights = np.where(np.outer(vocalic, range(_COUNT)) >= VOCALIC, settings.vocalic_weight, 1)
        self._hard = self._by_symbol(-np.log(np.maximum(means, 1e-6)), weights)
        # With z = (1, *scores), z' M^-1 z - 1 is the squared Mahalanobis distance.
        ridged = units + np.diag([0] + [0.05] * _COUNT)
        self._forms = 0.5 * np.linalg.inv(ridged).reshape(len(units), -1)
        self._forms[:, 0] += 0.5 * np.linalg.slogdet(ridged)[1]

    def distances(self, scores: Array, offsets: Array) -> Array:
        """``(symbols + 1, subsegments)``; the last row is that of silence."""
        if scores.ndim == 1:
            return np.asarray(self._hard[:, scores])
        rows = _augmented(scores)
        products = (rows[:, :, None] * rows[:, None]).reshape(len(rows), -1)
        return self._by_symbol(products_by_piece(products, offsets, self._forms.T).T, 1)

    def _by_symbol(self, costs: Array, weights: Array | int) -> Array:
        """Alternate pronunciations cost no search: a set's row is the least of its classes'."""
        costs = np.minimum(costs - costs.min(axis=0), self._limit) * weights
        if self._alternates is None:
            return np.asarray(costs)
        return np.asarray(np.where(self._alternates[:, :, None], costs, self._limit).min(axis=1))


def _augmented(scores: Array) -> Array:
    """Rows of ``(1, *scores)``, where a hard decision scores 1 for its class."""
    return augmented(np.eye(_COUNT)[scores] if scores.ndim == 1 else scores)


def _smoothed(moments: Array, prior: Array, prior_count: float) -> Array:
    """Each unit's moments for one sample, MAP-smoothed towards ``prior``."""
    return map_smoothed(moments, moments[:, :1, :1], prior, prior_count)
