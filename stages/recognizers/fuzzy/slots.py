"""A word's reference as a string of slots, the statistics of a slot, and the costs they give.

The slots alternate: a gap, a position, a gap, and so on. A position takes one segment of the clip
or is omitted, and a gap takes any number of inserted segments. A slot's *kind* is its position's
label, or says whether its gap is the first, an inner or the last one.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from ...arrays import Array
from ...vocabulary import Pronunciation, Vocabulary
from .references import LABELS, RC, RS, describe_phones

FIRST_GAP, INNER_GAP, LAST_GAP, KINDS = range(len(LABELS), len(LABELS) + 4)
_VARIANCE_FLOOR = 0.003
QUANTUM = 2.0**-16


def exact(costs: Array) -> Array:
    """Costs on a grid, so that their sums are exact and equal paths tie on every processor."""
    return np.asarray(np.rint(costs / QUANTUM) * QUANTUM)


@lru_cache(maxsize=1 << 16)
def slot_strings(variants: tuple[Pronunciation, ...]) -> list[tuple[int, ...]]:
    """The kinds of the slots of each distinct description of a word."""
    strings = []
    for variant in variants:
        kinds = [kind for r in describe_phones(variant.phones) for kind in (INNER_GAP, r.label)]
        strings.append((FIRST_GAP, *kinds[1:], LAST_GAP))
    return list(dict.fromkeys(strings))


def twins(vocabulary: Vocabulary) -> dict[int, int]:
    """Each word that has no description of its own, and another word that shares its first."""
    strings = [slot_strings(vocabulary.lexicon[word]) for word in vocabulary.words]
    owners = defaultdict(list)
    for word, own in enumerate(strings):
        for string in own:
            owners[string].append(word)
    return {
        word: next(other for other in owners[own[0]] if other != word)
        for word, own in enumerate(strings)
        if all(len(owners[string]) > 1 for string in own)
    }


class SlotStatistics:
    """Named views of the columns of a table, which has a row for each slot or each segment.

    A slot's row is the sum of the rows of the segments that it took, with its visits filled in.
    """

    def __init__(self, table: Array) -> None:
        self.table = table
        self.visits = table[:, 0]
        """How many clips went through the slot."""
        self.taken = table[:, 1]
        """How many segments it took."""
        self.labels = table[:, 2 : 2 + len(LABELS)]
        """The segments' possibilities of each label, scaled to add up to 1 for a segment."""
        middle = (table.shape[1] + 2 + len(LABELS)) // 2
        self.contours, self.squares = table[:, 2 + len(LABELS) : middle], table[:, middle:]
        """The segments' contours, if those are compared, and their squares."""

    @classmethod
    def of_segments(cls, labels: Array, contours: Array) -> Self:
        unvisited, one_each = np.zeros(len(labels)), np.ones(len(labels))
        shares = labels / labels.sum(axis=1)[:, None]
        return cls(np.column_stack([unvisited, one_each, shares, contours, contours**2]))


def with_prior(own: Array, prior: Array, visits: float) -> Array:
    """MAP smoothing: each row of statistics, with that many more visits like its ``prior``."""
    return np.asarray(own + visits * prior / SlotStatistics(prior).visits[:, None])


def first_guess(mean_segment: Array) -> Array:
    """One visit to each kind: a position is mostly heard as itself, and a gap is mostly empty."""
    guess = SlotStatistics(np.tile(mean_segment, (KINDS, 1)))
    guess.labels[:] = 1 / len(LABELS)
    guess.labels[:FIRST_GAP] = 0.4 / len(LABELS) + 0.6 * np.eye(len(LABELS))
    # A lone resonant and a cluster differ only in length.
    resonants = guess.labels[RS : RC + 1, RS : RC + 1]
    resonants[:] = resonants.mean()
    guess.table *= np.where(np.arange(KINDS) < FIRST_GAP, 0.8, 0.2)[:, None]
    guess.visits[:] = 1
    return guess.table


@dataclass(frozen=True)
class SlotCosts:
    """Negative log probabilities for a list of slots."""

    passes: Array
    """The cost of omitting a position, or of leaving a gap."""
    labels: Array
    """``(slots, labels)``: the probability that a segment in the slot has each label."""
    weights: Array
    """The rest of the cost of taking a segment is its row of statistics times these."""

    @classmethod
    def of(cls, table: Array, kinds: Array) -> Self:
        """From smoothed statistics. The contours have a diagonal Gaussian in each slot."""
        sums, weights = SlotStatistics(table), SlotStatistics(np.zeros_like(table))
        taken = sums.taken[:, None]
        chance = sums.taken / np.where(kinds >= FIRST_GAP, sums.visits + sums.taken, sums.visits)
        means = sums.contours / taken
        variances = np.maximum(sums.squares / taken - means**2, 0) + _VARIANCE_FLOOR
        weights.taken[:] = 0.5 * (means**2 / variances + np.log(variances)).sum(1) - np.log(chance)
        weights.contours[:], weights.squares[:] = -means / variances, 0.5 / variances
        return cls(-np.log1p(-chance), sums.labels / taken, weights.table)

    def takes(self, segments: Array) -> Array:
        """``(slots, segments)``: the cost of each slot's taking each segment."""
        likelihoods = self.labels @ SlotStatistics(segments).labels.T
        return np.asarray(self.weights @ segments.T - np.log(likelihoods))
