"""The distances between what a clip holds and what a dictionary says (Lagger and Waibel, 4).

Statistics are kept for *units*: the eight classes, and then each third of each phone.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from ...arrays import Array, Arrays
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
    """With hard scores, the weight of a distance between two vocalic classes; others have 1."""
    prior_count: float = Field(20.0, gt=0)
    """A phone leans on its class, and a class on all sounds, as if by this many subsegments."""
    limit: float = Field(10.0, gt=0)
    """No distance is greater, so that a click or a breath cannot rule a word out."""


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
            scores.append(_lifted(found.scores))
            sets.append(timeline.classes()[found.centres])
            parts.append(thirds[found.centres])
            spoken = [time for time in timeline.times if time.phone in number]
            for way in vocabulary.lexicon.get(example.word, ()):
                if way.phones == tuple(time.phone for time in spoken):
                    for time, rule_ms in zip(spoken, way.durations_ms, strict=True):
                        durations[number[time.phone]] += 1000 * (time.end_s - time.start_s), rule_ms
                    break
        lifted, inside = np.concatenate(scores), members(np.concatenate(sets))
        inside &= inside.sum(axis=1, keepdims=True) == 1
        units = [*inside.T, *(np.concatenate(parts) == np.arange(PARTS * len(number))[:, None])]
        moments = np.array([lifted[rows].T @ lifted[rows] for rows in units])
        return Statistics({"units": moments, "durations": durations})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        kept = {name: array for name, array in model.items() if not name.startswith("aligner_")}
        return kept | statistics.sums


def stretches(durations: Array, compiler: Compiler) -> Array:
    """What to multiply each phone's durations by, from its (spoken, by rule) totals."""
    spoken, by_rule = durations.T
    tempo = (spoken.sum() + _PRIOR_MS) / (by_rule.sum() + _PRIOR_MS)
    if compiler.durations == "rule":
        return np.full(len(durations), tempo)
    return np.asarray((spoken + _PRIOR_MS * tempo) / (by_rule + _PRIOR_MS))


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
        classes = _leaning(moments[:_COUNT], everything / everything[0, 0], settings.prior_count)
        self._alternates: Array | None = None
        if compiler.symbols == "classes":
            units = classes
            vocalic = np.arange(_COUNT) >= VOCALIC
            self._alternates = members(np.array([*range(1 << _COUNT), 1 << SILENT]))
        else:
            shares = members(sets) / members(sets).sum(axis=1, keepdims=True)
            own = _leaning(moments[_COUNT:], np.tensordot(shares, classes, 1), settings.prior_count)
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
        lifted = _lifted(scores)
        products = (lifted[:, :, None] * lifted[:, None]).reshape(len(lifted), -1)
        return self._by_symbol(self._forms @ products.T, 1)

    def _by_symbol(self, costs: Array, weights: Array | int) -> Array:
        """Alternate pronunciations cost no search: a set's row is the least of its classes'."""
        costs = np.minimum(costs - costs.min(axis=0), self._limit) * weights
        if self._alternates is None:
            return np.asarray(costs)
        return np.asarray(np.where(self._alternates[:, :, None], costs, self._limit).min(axis=1))


def _lifted(scores: Array) -> Array:
    """Rows of ``(1, *scores)``, where a hard decision scores 1 for its class."""
    return np.column_stack(
        [np.ones(len(scores)), np.eye(_COUNT)[scores] if scores.ndim == 1 else scores]
    )


def _leaning(moments: Array, prior: Array, count: float) -> Array:
    """The moments of one sample, had ``count`` samples like ``prior`` been added."""
    return np.asarray((moments + count * prior) / (moments[:, :1, :1] + count))
