"""Viterbi training of the slots' statistics on the descriptions of the training clips."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from ...alignment import without_aligner
from ...arrays import Arrays, offsets_of
from ...training import FEATURES, Context, Example, Statistics, Step
from ...vocabulary import Vocabulary
from .automata import Automata
from .grown import describer_of
from .slots import KINDS, SlotCosts, SlotStatistics, exact, first_guess, slot_strings, with_prior
from .word_matching import DescriptionMatching

_PASSES = 4
# One task aligns all the descriptions, and a word's few dozen numbers need no more than these.
_CLIPS_PER_WORD = 500


def _labels(vocabulary: Vocabulary) -> list[str]:
    return [*vocabulary.words, *sorted(vocabulary.lexicon.keys() - vocabulary.index.keys())]


class FitDescriptions(Step):
    """Describes the training clips, then in turn aligns them and counts what each slot takes."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int] = 1
    stage: ClassVar[str] = "describe"
    batching: ClassVar[Literal["words"]] = "words"

    automata: Automata
    matching: DescriptionMatching

    def clips_per_word(self) -> int | None:
        return _CLIPS_PER_WORD

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        if not examples:
            return Statistics()
        describer = describer_of(self.automata, model)
        number = {label: at for at, label in enumerate(_labels(context.vocabulary))}
        clips = [
            self.matching.observations(describer.describe_frames(frames), frames)
            for frames in (example.streams[FEATURES] for example in examples)
        ]
        sizes = [(number[e.word], len(clip)) for e, clip in zip(examples, clips, strict=True)]
        return Statistics(rows={"segments": np.concatenate(clips), "clips": np.array(sizes)})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        from .slot_kernels import assign

        vocabulary, count = context.vocabulary, self.matching.prior_count
        words, lengths = statistics.rows["clips"].T
        segments = statistics.rows["segments"][np.argsort(np.repeat(words, lengths), kind="stable")]
        edges = offsets_of(lengths[np.argsort(words, kind="stable")])
        seen, clip_counts = np.unique(words, return_counts=True)
        labels = _labels(vocabulary)
        strings = [slot_strings(vocabulary.lexicon[labels[word]]) for word in seen]
        kinds = np.array([kind for own in strings for string in own for kind in string])
        guess = first_guess(segments.mean(axis=0))
        by_kind, by_slot = guess, np.zeros((len(kinds), segments.shape[1]))
        for _ in range(_PASSES):
            own_share = by_slot * (self.matching.costs == "words")
            costs = SlotCosts.of(with_prior(own_share, by_kind[kinds], count), kinds)
            by_slot, slot, clip = np.zeros_like(by_slot), 0, 0
            for own, clip_count in zip(strings, clip_counts, strict=True):
                offsets, cuts = offsets_of(map(len, own)), edges[clip : clip + clip_count + 1]
                slots, heard = slice(slot, slot + offsets[-1]), segments[cuts[0] : cuts[-1]]
                takes = exact(costs.takes(heard, slots))
                taken, visits = assign(takes, exact(costs.passes[slots]), offsets, cuts - cuts[0])
                np.add.at(by_slot, slot + taken, heard)
                SlotStatistics(by_slot).visits[slots] = visits
                slot, clip = slots.stop, clip + clip_count
            by_kind = with_prior((kinds == np.arange(KINDS)[:, None]) @ by_slot, guess, count)
        taught = seen[seen < len(vocabulary)] if self.matching.costs == "words" else seen[:0]
        size = sum(len(string) for own in strings[: len(taught)] for string in own)
        return without_aligner(model) | {
            "kinds": by_kind,
            "taught": taught,
            "slots": by_slot[:size],
        }
