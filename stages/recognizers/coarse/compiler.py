"""Coarse classes, and the knowledge compiler that spells words in them (Lagger and Waibel, 3).

A set of alternate classes is a byte with one bit a class.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Literal, Self

import numpy as np

from ...alignment import PhoneTimes
from ...arrays import Array
from ...phonetics.phones import phone
from ...settings import Settings
from ...vocabulary import Pronunciation, Vocabulary

CLASSES = ("silence", "fricative", "plosive", "vocalic", "front", "back", "nasal", "r")
SILENT, FRICATIVE, PLOSIVE, VOCALIC, FRONT, BACK, NASAL, R = range(len(CLASSES))
PARTS = 3
"""Symbols a phone, for its beginning, its middle and its end."""


@cache
def class_sets(name: str) -> tuple[int, ...]:
    """A phone's sets of alternates, in the order of time."""
    return tuple(sum(1 << CLASSES.index(c) for c in part) for part in phone(name).lagger)


def members(sets: Array) -> Array:
    """Bool ``(sets, 8)``."""
    return np.asarray(sets[:, None] >> np.arange(len(CLASSES)) & 1, bool)


def class_signs(sets: Array) -> Array:
    """``(8, frames)`` targets: +1 in the class, -1 outside it, 0 where it is one alternate."""
    inside = members(sets)
    count = inside.sum(axis=1)
    signs = np.where(inside.T, (count == 1) * 1.0, -1.0)
    vocalic = inside[:, FRONT:].sum(axis=1)
    signs[VOCALIC] = np.where(vocalic == 0, -1, vocalic == count)
    return np.ascontiguousarray(signs)


@dataclass(frozen=True)
class Timeline:
    """Where each frame of a batch of clips lies among their phones."""

    times: PhoneTimes
    phones: Array
    """A position in ``times.names``."""
    elapsed: Array
    """The share of that phone that has passed, from 0 to under 1."""

    @classmethod
    def of(cls, times: PhoneTimes, first_s: Array, shift_s: float, lengths: Array) -> Self:
        at, centres_s = times.at_frames(first_s, shift_s, lengths)
        # Frames outside every phone are silence, which the further last row stands for.
        spans_s = np.maximum(np.append(times.ends_s - times.starts_s, 1), 1e-6)
        elapsed = (centres_s - np.append(times.starts_s, 0)[at]) / spans_s[at]
        return cls(times, np.append(times.phones, 0)[at], np.clip(elapsed, 0, 0.999))

    def classes(self) -> Array:
        """Each frame's set of alternates; a diphthong or an affricate is cut in half."""
        halves = np.array([(s[0], s[-1]) for s in map(class_sets, self.times.names)], np.uint8)
        return np.asarray(halves[self.phones, (2 * self.elapsed).astype(int)])


def phone_sets(phones: Sequence[str]) -> Array:
    """The set of alternates of each part of each phone."""
    sets = map(class_sets, phones)
    return np.array([s[part * len(s) // PARTS] for s in sets for part in range(PARTS)], np.uint8)


@dataclass(frozen=True)
class References:
    """The pronunciations of all the words, end to end, with one symbol a subsegment."""

    symbols: Array
    """What has a row in the distance table: a coarse class, as in the paper, or each third of each
    phone."""
    offsets: Array
    words: Array
    """The word of each pronunciation."""


class Compiler(Settings):
    """How a pronunciation becomes a string of subsegments."""

    symbols: Literal["classes", "phones"] = "phones"
    """What has a row in the distance table: a class, as in the paper, or a third of a phone."""
    durations: Literal["rule", "fitted"] = "fitted"
    """The durations by rule are scaled to the training clips by one factor ("rule"), or by one
    factor for each phone ("fitted")."""

    def compile(self, vocabulary: Vocabulary, stretches: Array, subsegment_ms: float) -> References:
        """Symbols are sets of alternates, or else ``PARTS * phone + part``.

        ``stretches`` multiplies the durations of each of the vocabulary's phones.
        """
        counts = [len(vocabulary.lexicon[word]) for word in vocabulary.words]
        variants = [variant for word in vocabulary.words for variant in vocabulary.lexicon[word]]
        number = {name: position for position, name in enumerate(vocabulary.phones)}
        symbols = np.array([number[name] for variant in variants for name in variant.phones])
        lengths = (
            np.array([ms for variant in variants for ms in variant.durations_ms])
            * stretches[symbols]
        )
        entries = np.repeat(np.arange(len(variants)), [len(variant.phones) for variant in variants])
        if self.symbols == "classes":
            halves = np.array([(s[0], s[-1]) for s in map(class_sets, vocabulary.phones)])
            symbols, entries = halves[symbols].ravel(), np.repeat(entries, 2)
            starts = np.flatnonzero(np.diff(symbols, prepend=-1) | np.diff(entries, prepend=-1))
            lengths = np.add.reduceat(np.repeat(lengths / 2, 2), starts)
            symbols, entries = symbols[starts], entries[starts]
        pieces = np.maximum(np.rint(lengths / subsegment_ms), 1).astype(int)
        symbols, entries = np.repeat(symbols, pieces), np.repeat(entries, pieces)
        if self.symbols == "phones":
            within = np.arange(len(symbols)) + 0.5 - np.repeat(np.cumsum(pieces) - pieces, pieces)
            symbols = PARTS * symbols + (PARTS * within / np.repeat(pieces, pieces)).astype(int)
        offsets = np.searchsorted(entries, np.arange(len(variants) + 1))
        words = np.repeat(np.arange(len(counts)), counts)
        return References(symbols.astype(np.uint16), offsets, words)


def class_string(variant: Pronunciation) -> tuple[str, ...]:
    """A pronunciation's classes, taking the first of any alternates, with repeats collapsed."""
    classes = (part[0] for name in variant.phones for part in phone(name).lagger)
    return tuple(name for name, _ in groupby(classes))


def expected_group_size(vocabulary: Vocabulary) -> tuple[int, int]:
    """How many words share the class string of a word drawn at random, as a fraction."""
    groups = Counter(class_string(vocabulary.lexicon[word][0]) for word in vocabulary.words)
    return sum(size * size for size in groups.values()), len(vocabulary)
