"""The distances between what a clip holds and what a dictionary says (Lagger and Waibel, 4).

Statistics are kept for *units*: the eight classes, and then each third of each phone.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from ...alignment import without_aligner
from ...arrays import Array, Arrays
from ...moments import augmented, map_smoothed
from ...settings import Settings
from ...training import Context, Example, Statistics
from .compiler import CLASSES, PARTS, SILENT, VOCALIC, Compiler, members, phone_sets
from .perceptrons import LabelledStep, class_probabilities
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

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        if not examples:
            return Statistics()
        vocabulary = context.vocabulary
        number = {name: position for position, name in enumerate(vocabulary.phones)}
        durations = np.zeros((len(number), 2))
        scores, sets, parts = [], [], []
        for example in examples:
            vectors, timeline = self.labelled(model, example, context)
            probabilities = class_probabilities(model, vectors)
            found = self.segmenter.subsegments(probabilities, self.features.frame_shift_ms)
            phones = np.array([number.get(name, -1) for name in timeline.names])
            thirds = PARTS * phones[timeline.at] + (PARTS * timeline.elapsed).astype(int)
            scores.append(_augmented(found.scores))
            sets.append(timeline.classes()[found.centres])
            parts.append(thirds[found.centres])
            spoken = [time for time in timeline.times if time.phone in number]
            for variant in vocabulary.lexicon.get(example.word, ()):
                if variant.phones == tuple(time.phone for time in spoken):
                    for time, rule_ms in zip(spoken, variant.durations_ms, strict=True):
                        durations[number[time.phone]] += 1000 * (time.end_s - time.start_s), rule_ms
                    break
        rows, inside = np.concatenate(scores), members(np.concatenate(sets))
        inside &= inside.sum(axis=1, keepdims=True) == 1
        units = [*inside.T, *(np.concatenate(parts) == np.arange(PARTS * len(number))[:, None])]
        moments = np.array([rows[own].T @ rows[own] for own in units])
        return Statistics({"units": moments, "durations": durations})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        return without_aligner(model) | statistics.sums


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

    def distances(self, scores: Array) -> Array:
        """``(symbols + 1, subsegments)``; the last row is that of silence."""
        if scores.ndim == 1:
            return np.asarray(self._hard[:, scores])
        rows = _augmented(scores)
        products = (rows[:, :, None] * rows[:, None]).reshape(len(rows), -1)
        return self._by_symbol(self._forms @ products.T, 1)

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
