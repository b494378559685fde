"""From a string of segments to a likelihood for each word."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ...arrays import Array, kernel_input, offsets_of
from ...settings import Settings
from ...vocabulary import Vocabulary
from .dictionary import Dictionary, Element
from .phoneme_set import BURST, PhonemeSet
from .rules import Segments


class WordMatching(Settings):
    """The restrictions on matching a dictionary entry with a recognised string."""

    three_segments_ms: float = Field(250.0, gt=0)
    """A vowel that is not elongated may take three segments only if they last no longer than this
    in all."""
    elongated_ms: float = Field(100.0, ge=0)
    """An elongated vowel may take a single segment only if that segment lasts longer than this."""
    duration_penalty: float = Field(10.0, ge=0)
    """A word loses this many points for each factor of 2 by which the clip's duration lies outside
    the word's range."""


def element_table(elements: Sequence[Element], phoneme_set: PhonemeSet) -> tuple[Array, Array]:
    """Elements in the kernel's columns, and the weights of their sub-phonemes."""
    number = phoneme_set.number | {BURST: len(phoneme_set)}
    rows = [
        (
            number[element.main],
            number[element.sub or element.main],
            3 if element.is_vowel and element.mark != "-" else 2,
            element.mark == "+",
            element.elongated,
        )
        for element in elements
    ]
    return np.array(rows, np.int64), np.array([element.weight for element in elements])


class Entries:
    """Every pronunciation of every candidate, laid out for the kernel.

    ``tempo`` is the least and the most that a word lasts, as multiples of its duration by rule.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        phoneme_set: PhonemeSet,
        dictionary: Dictionary,
        matching: WordMatching,
        similarity: Array,
        tempo: Array,
    ) -> None:
        counts = [len(vocabulary.lexicon[word]) for word in vocabulary.words]
        variants = [variant for word in vocabulary.words for variant in vocabulary.lexicon[word]]
        entries = [dictionary.elements(variant) for variant in variants]
        self._matching = matching
        self._similarity = kernel_input(similarity, np.float64)
        self._words = np.repeat(np.arange(len(counts)), counts)
        self._firsts = offsets_of(counts[:-1])
        self._offsets = offsets_of(map(len, entries))
        self._elements, self._weights = element_table(
            [e for es in entries for e in es], phoneme_set
        )
        self._log_ranges = np.log2(
            np.outer(tempo, [sum(variant.durations_ms) for variant in variants])
        )

    def likelihoods(self, segments: Segments, short_lists: Array | None = None) -> Array:
        """``(clips, words)``, up to 100; minus infinity where there is no path."""
        from .lattice import entry_likelihoods

        matching = self._matching
        wanted = np.ones((len(segments.offsets) - 1, len(self._words)), bool)
        if short_lists is not None:
            wanted = short_lists.take(self._words, axis=1)
        heard = (segments.first, segments.second, segments.confidence, segments.durations_ms)
        likelihoods = entry_likelihoods(
            self._similarity,
            self._elements,
            self._weights,
            self._offsets,
            wanted,
            (*heard, segments.offsets),
            (matching.three_segments_ms, matching.elongated_ms),
        )
        spoken = np.log2(segments.totals_ms())[:, None]
        likelihoods -= matching.duration_penalty * np.abs(
            spoken - np.clip(spoken, *self._log_ranges)
        )
        best = np.maximum.reduceat(likelihoods, self._firsts, axis=1)
        # Words that match equally well must tie, however the processor has rounded their sums.
        return best.round(9)

    def phonemes(self, word: int) -> Array:
        """The numbers of the main phonemes of a word's entries."""
        entries = np.flatnonzero(self._words == word)
        return self._elements[self._offsets[entries[0]] : self._offsets[entries[-1] + 1], 0]
