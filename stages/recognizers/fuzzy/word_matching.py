"""Matching fuzzy descriptions with words, at costs that are learned from the training clips.

A reference is a string of slots: a gap, a position, a gap, and so on. A slot's *kind* is its
position's label, or says whether its gap is the first, an inner or the last one. Its statistics
are a row of: visits, segments taken, their labels, their contours, and the squares of those.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from ...arrays import Array, Arrays, Frames
from ...settings import Settings
from ...training import FEATURES, Context, Example, Statistics, Step
from ...vocabulary import Pronunciation, Vocabulary
from .automata import Automata
from .describer import Describer, Description
from .front_end import DAO, DHA, DHL
from .references import LABELS, describe_phones

_FIRST_GAP, _INNER_GAP, _LAST_GAP, _KINDS = range(len(LABELS), len(LABELS) + 4)
_PASSES = 4
_LABELS = slice(2, 2 + len(LABELS))


class DescriptionMatching(Settings):
    """How a clip's description is compared with a word's."""

    form: Literal["deterministic", "fuzzy"] = "fuzzy"
    """Read only the most possible label of each position, or all of them."""
    costs: Literal["classes", "words"] = "words"
    """Learn what goes wrong with each class, or also at each position of each training word."""
    contours: bool = True
    """Also compare each segment's length, and the level and slope of the three tracks in it."""
    prior_count: float = Field(5.0, gt=0)
    """A word's position leans on its class as if by this many clips."""

    def observations(self, description: Description, frames: Frames) -> Array:
        """A row of statistics for each segment."""
        labels = description.possibilities
        if self.form == "deterministic":
            labels = np.eye(len(LABELS))[labels.argmax(axis=1)]
        contours = _contours(description.spans, frames) if self.contours else labels[:, :0]
        counts = np.tile([0, 1], (len(labels), 1))
        return np.hstack([counts, labels / labels.sum(axis=1)[:, None], contours, contours**2])


def _contours(spans: Array, frames: Frames) -> Array:
    """The log length, and in tens of decibels each track's mean and its rise from half to half."""
    tracks = np.column_stack([frames[:, DAO], frames[:, DHA] - frames[:, DHL], frames[:, DHA]])
    totals = np.vstack([np.zeros(3), np.cumsum(tracks / 10, axis=0, dtype=np.float64)])
    start, stop = spans.T
    half = (stop - start + 1) // 2
    early = (totals[start + half] - totals[start]) / half[:, None]
    late = (totals[stop] - totals[stop - half]) / half[:, None]
    return np.column_stack([np.log(stop - start), (early + late) / 2, late - early])


def references(ways: Sequence[Pronunciation]) -> list[tuple[int, ...]]:
    """The kinds of the slots of each distinct description of a word."""
    strings = []
    for way in ways:
        kinds = [kind for r in describe_phones(way.phones) for kind in (_INNER_GAP, r.label)]
        strings.append((_FIRST_GAP, *kinds[1:], _LAST_GAP))
    return list(dict.fromkeys(strings))


@dataclass(frozen=True)
class SlotCosts:
    """Negative log probabilities for a list of slots."""

    passes: Array
    labels: Array
    weights: Array
    """The cost of taking a segment, but for its labels, is linear in its row of statistics."""

    @classmethod
    def of(cls, statistics: Array, kinds: Array) -> Self:
        visits, taken = statistics[:, 0], statistics[:, 1]
        chance = taken / np.where(kinds >= _FIRST_GAP, visits + taken, visits)
        means, squares = np.hsplit(statistics[:, _LABELS.stop :] / taken[:, None], 2)
        variances = np.maximum(squares - means**2, 0) + 0.003
        weights = np.zeros_like(statistics)
        weights[:, 1] = 0.5 * (means**2 / variances + np.log(variances)).sum(1) - np.log(chance)
        weights[:, _LABELS.stop :] = np.hstack([-means / variances, 0.5 / variances])
        return cls(-np.log1p(-chance), statistics[:, _LABELS] / taken[:, None], weights)

    def takes(self, observations: Array, slots: slice = slice(None)) -> Array:
        """``(slots, segments)``."""
        likelihoods = self.labels[slots] @ observations[:, _LABELS].T
        return np.asarray(self.weights[slots] @ observations.T - np.log(likelihoods))


def _first_guess(observations: Array) -> Array:
    """One visit to each kind: a position is mostly heard as itself, and a gap is mostly empty."""
    guess = np.tile(observations.mean(axis=0), (_KINDS, 1))
    guess[:, _LABELS] = 1 / len(LABELS)
    guess[:_FIRST_GAP, _LABELS] = 0.4 / len(LABELS) + 0.6 * np.eye(len(LABELS))
    # A lone resonant and a cluster differ only in length.
    guess[:2, 2:4] = guess[:2, 2:4].mean()
    guess *= np.where(np.arange(_KINDS) < _FIRST_GAP, 0.8, 0.2)[:, None]
    guess[:, 0] = 1
    return guess


def _with_prior(own: Array, prior: Array, count: float) -> Array:
    return np.asarray(own + count * prior / prior[:, :1])


def _labels(vocabulary: Vocabulary) -> list[str]:
    return [*vocabulary.words, *sorted(vocabulary.lexicon.keys() - vocabulary.index.keys())]


class FitDescriptions(Step):
    """Describes the training clips, then in turn aligns them and counts what each slot takes."""

    stage: ClassVar[str] = "describe"

    automata: Automata
    matching: DescriptionMatching

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        if not examples:
            return Statistics()
        describer = Describer(self.automata, model["edges"])
        number = {label: at for at, label in enumerate(_labels(context.vocabulary))}
        clips = [
            self.matching.observations(describer.describe(describer.inputs(frames)), frames)
            for frames in (example.streams[FEATURES] for example in examples)
        ]
        sizes = [(number[e.word], len(clip)) for e, clip in zip(examples, clips, strict=True)]
        return Statistics(rows={"segments": np.concatenate(clips), "clips": np.array(sizes)})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        from .slot_kernels import assign

        vocabulary, count = context.vocabulary, self.matching.prior_count
        words, lengths = statistics.rows["clips"].T
        segments = statistics.rows["segments"][np.argsort(np.repeat(words, lengths), kind="stable")]
        edges = np.cumsum([0, *lengths[np.argsort(words, kind="stable")]])
        seen, clip_counts = np.unique(words, return_counts=True)
        labels = _labels(vocabulary)
        strings = [references(vocabulary.lexicon[labels[word]]) for word in seen]
        kinds = np.array([kind for own in strings for string in own for kind in string])
        guess = _first_guess(segments)
        by_kind, by_slot = guess, np.zeros((len(kinds), segments.shape[1]))
        for _ in range(_PASSES):
            own_share = by_slot * (self.matching.costs == "words")
            costs = SlotCosts.of(_with_prior(own_share, by_kind[kinds], count), kinds)
            by_slot, slot, clip = np.zeros_like(by_slot), 0, 0
            for own, clip_count in zip(strings, clip_counts, strict=True):
                offsets, cuts = np.cumsum([0, *map(len, own)]), edges[clip : clip + clip_count + 1]
                slots, heard = slice(slot, slot + offsets[-1]), segments[cuts[0] : cuts[-1]]
                takes = costs.takes(heard, slots)
                taken, visits = assign(takes, costs.passes[slots], offsets, cuts - cuts[0])
                np.add.at(by_slot, slot + taken, heard)
                by_slot[slots, 0] = visits
                slot, clip = slots.stop, clip + clip_count
            by_kind = _with_prior((kinds == np.arange(_KINDS)[:, None]) @ by_slot, guess, count)
        taught = seen[seen < len(vocabulary)] if self.matching.costs == "words" else seen[:0]
        size = sum(len(string) for own in strings[: len(taught)] for string in own)
        return model | {"kinds": by_kind, "taught": taught, "slots": by_slot[:size]}


class DescriptionDictionary:
    """Every candidate's references. A word without training clips has the costs of its classes."""

    def __init__(
        self, model: Arrays, vocabulary: Vocabulary, matching: DescriptionMatching
    ) -> None:
        taught, kinds = set(model["taught"].tolist()), list(range(_KINDS))
        slots: list[int] = []
        offsets, self._firsts = [0], []
        for word, label in enumerate(vocabulary.words):
            self._firsts.append(len(offsets) - 1)
            for string in references(vocabulary.lexicon[label]):
                if word in taught:
                    slots += range(len(kinds), len(kinds) + len(string))
                    kinds += string
                else:
                    slots += string
                offsets.append(len(slots))
        own = _with_prior(model["slots"], model["kinds"][kinds[_KINDS:]], matching.prior_count)
        self._costs = SlotCosts.of(np.vstack([model["kinds"], own]), np.array(kinds))
        self._slots, self._offsets = np.array(slots), np.array(offsets)

    def costs(self, observations: Array) -> Array:
        """Each word's cost for a segment of the clip."""
        from .slot_kernels import reference_costs

        takes = self._costs.takes(observations)
        costs = reference_costs(takes, self._costs.passes, self._slots, self._offsets)
        return np.asarray(np.minimum.reduceat(costs, self._firsts) / len(observations))
