"""Viterbi training of the slots' statistics on the descriptions of the training clips."""

from typing import ClassVar, Literal

import numpy as np

from ...alignment import without_aligner
from ...arrays import Arrays, offsets_from, offsets_of
from ...columns import Columns, ColumnStep
from ...ragged import rows_between
from ...sampling import MOST_GATHERED_CLIPS
from ...training import FEATURES, Context, Statistics
from ...vocabulary import Vocabulary
from .automata import Automata
from .grown import describer_of
from .slots import KINDS, SlotCosts, exact, first_guess, slot_strings, with_prior
from .word_matching import DescriptionMatching

_PASSES = 4
# A word's few dozen numbers need no more than these.
_CLIPS_PER_WORD = 500


def _labels(vocabulary: Vocabulary) -> list[str]:
    return [*vocabulary.words, *sorted(vocabulary.lexicon.keys() - vocabulary.index.keys())]


class FitDescriptions(ColumnStep):
    """Describes the training clips, then in turn aligns them and counts what each slot takes.

    The last task aligns all the descriptions, so that every word has the prior of all the others.
    If there are too many to gather, each batch aligns its own words under its own prior instead.
    """

    version: ClassVar[int] = 3
    compatible_since: ClassVar[int] = 1
    stage: ClassVar[str] = "describe"
    batching: ClassVar[Literal["words"]] = "words"

    automata: Automata
    matching: DescriptionMatching

    def clips_per_word(self) -> int | None:
        return _CLIPS_PER_WORD

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        if not clips:
            return Statistics()
        describer = describer_of(self.automata, model)
        number = {label: at for at, label in enumerate(_labels(context.vocabulary))}
        words = np.array([number[word] for word in clips.words])
        segments, lengths = [], []
        for group, found in describer.in_groups(clips.streams[FEATURES]):
            segments.append(self.matching.observations(found, group))
            lengths.append(np.diff(found.offsets))
        sizes = np.column_stack([words, np.concatenate(lengths)])
        rows = {"segments": np.concatenate(segments), "clips": sizes}
        if context.clip_count <= MOST_GATHERED_CLIPS:
            return Statistics(rows=rows)
        return self._aligned(rows, context.vocabulary)

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        if "segments" in statistics.rows:
            statistics = self._aligned(statistics.rows, context.vocabulary)
        sums, rows = statistics.sums, statistics.rows
        guess = first_guess(sums["segment_sum"] / sums["segment_count"])
        order, edges = rows["taught"].argsort(), offsets_from(rows["sizes"])
        return without_aligner(model) | {
            "kinds": with_prior(sums["kinds"], guess, self.matching.prior_count),
            "taught": rows["taught"][order],
            "slots": rows["slots"][rows_between(edges[order], edges[order + 1])],
        }

    def _aligned(self, rows: Arrays, vocabulary: Vocabulary) -> Statistics:
        """The sums for each kind of slot, and the slots of each word that gets its own costs."""
        from .slot_kernels import aligned_sums

        (words, lengths), count = rows["clips"].T, self.matching.prior_count
        segments = rows["segments"][np.argsort(np.repeat(words, lengths), kind="stable")]
        order = np.argsort(words, kind="stable")
        seen, own = np.unique(words[order], return_inverse=True)
        labels = _labels(vocabulary)
        strings = [slot_strings(vocabulary.lexicon[labels[word]]) for word in seen]
        kinds = np.array([kind for variants in strings for string in variants for kind in string])
        offsets = offsets_of(len(string) for variants in strings for string in variants)
        firsts = offsets_of(map(len, strings))
        clips = (offsets_from(lengths[order]), np.column_stack([firsts[own], firsts[own + 1]]))
        guess = first_guess(segments.mean(axis=0))
        by_kind, by_slot = guess, np.zeros((len(kinds), segments.shape[1]))
        for _ in range(_PASSES):
            own_share = by_slot * (self.matching.costs == "words")
            costs = SlotCosts.of(with_prior(own_share, by_kind[kinds], count), kinds)
            tables = (exact(costs.passes), costs.labels, costs.weights)
            by_slot = aligned_sums(tables, offsets, segments, *clips)
            kind_sums = (kinds == np.arange(KINDS)[:, None]) @ by_slot
            by_kind = with_prior(kind_sums, guess, count)
        taught = seen[seen < len(vocabulary)] if self.matching.costs == "words" else seen[:0]
        edges = offsets[firsts[: len(taught) + 1]]
        return Statistics(
            {
                "kinds": kind_sums,
                "segment_sum": segments.sum(axis=0),
                "segment_count": np.array(len(segments)),
            },
            {"taught": taught, "sizes": np.diff(edges), "slots": by_slot[: edges[-1]]},
        )
