"""Words as text: a prefix tree over their spellings, and the look-up of a transcript."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array, offsets_of
from ..spelling import normalize
from ..vocabulary import Vocabulary


class TranscriptLookup:
    """Finds the words that a free transcript says, whatever its case, punctuation and numerals."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._language = vocabulary.language
        self._words: dict[str, list[int]] = {}
        for index, word in enumerate(vocabulary.words):
            self._words.setdefault(normalize(word, self._language), []).append(index)

    def words(self, transcript: str) -> list[int]:
        return self._words.get(normalize(transcript, self._language), [])


@dataclass(frozen=True)
class SymbolTree:
    """Spellings that share their beginnings. Node 0 is the root.

    Nodes are numbered level by level, so a parent comes before its children, which are adjacent.
    """

    symbols: Array
    parents: Array
    depths: Array
    child_offsets: Array
    """The children of ``node`` are ``range(child_offsets[node], child_offsets[node + 1])``."""
    ends: Array
    """For each spelling, its last node."""
    words: Array
    """For each spelling, its word."""
    word_count: int

    @classmethod
    def of(cls, spellings: Sequence[Sequence[tuple[int, ...]]]) -> Self:
        """From each word's spellings. A word without any is never ranked."""
        flat = [spelling for own in spellings for spelling in own]
        prefixes = {spelling[: n + 1] for spelling in flat for n in range(len(spelling))}
        ordered = [(), *sorted(prefixes, key=lambda prefix: (len(prefix), prefix))]
        nodes = {prefix: node for node, prefix in enumerate(ordered)}
        parents = np.array([nodes[prefix[:-1]] for prefix in ordered])
        return cls(
            symbols=np.array([prefix[-1] if prefix else -1 for prefix in ordered]),
            parents=parents,
            depths=np.array([len(prefix) for prefix in ordered]),
            child_offsets=1 + offsets_of(np.bincount(parents[1:], minlength=len(ordered))),
            ends=np.array([nodes[spelling] for spelling in flat], np.int64),
            words=np.repeat(np.arange(len(spellings)), [len(own) for own in spellings]),
            word_count=len(spellings),
        )

    def levels(self) -> list[slice]:
        """The nodes of each depth, from 1 on."""
        starts = offsets_of(np.bincount(self.depths)).tolist()
        return list(map(slice, starts[1:], starts[2:]))

    def leading_to(self, wanted: Array | None) -> Array:
        """Whether each node is on a spelling of a word that ``wanted`` marks; None marks all."""
        used = np.full(len(self.symbols), wanted is None)
        if wanted is not None:
            used[0] = used[self.ends[wanted[self.words]]] = True
            for level in reversed(self.levels()):
                used[self.parents[level][used[level]]] = True
        return used

    def word_costs(self, log_probabilities: Array) -> Array:
        """Each word's negative log probability, summed over its spellings."""
        totals = np.full(self.word_count, -np.inf)
        np.logaddexp.at(totals, self.words, log_probabilities)
        return -totals
