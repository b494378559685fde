"""A set of templates, as it is kept in a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array, Arrays, Frames, kernel_input, offsets_of
from ..errors import InputError
from ..packing import Packed
from ..training import Statistics


@dataclass(frozen=True)
class Templates:
    """Patterns, and the index of the word that each stands for."""

    patterns: Packed
    words: Array

    @staticmethod
    def statistics(centres: Mapping[int, Sequence[Frames]]) -> Statistics:
        """One batch's templates, by word index, for ``arrays`` to join."""
        groups = [Packed.of(group) for group in centres.values() if len(group)]
        if not groups:
            return Statistics()
        patterns = groups[0] if len(groups) == 1 else Packed.joined(groups)
        return Statistics(
            rows={
                "frames": patterns.frames,
                "lengths": patterns.lengths,
                "words": np.repeat(list(centres), [len(group) for group in centres.values()]),
            }
        )

    @staticmethod
    def arrays(statistics: Statistics) -> Arrays:
        """The model's ``frames``, ``offsets`` and ``words``."""
        rows = statistics.rows
        if not rows:
            raise InputError(
                "No training clip says a word of the vocabulary, so there are no templates: "
                "check that the word list is spelled like the corpus's labels."
            )
        offsets = offsets_of(rows["lengths"].tolist())
        return {"frames": rows["frames"], "offsets": offsets, "words": rows["words"]}

    @classmethod
    def of(cls, model: Arrays) -> Self:
        return cls(Packed(kernel_input(model["frames"]), model["offsets"]), model["words"])

    def lowest_by_word(self, distances: Array, word_count: int, neighbours: int) -> Array:
        """``(clips, templates)`` distances as each word's lowest few: ``(clips, words, n)``."""
        order = np.argsort(self.words, kind="stable")
        words = self.words[order]
        slots = np.arange(len(words)) - np.searchsorted(words, words)
        costs = np.full((len(distances), word_count, slots.max() + 1), np.inf, np.float32)
        costs[:, words, slots] = distances[:, order]
        costs.sort(axis=2)
        return costs[:, :, :neighbours]
