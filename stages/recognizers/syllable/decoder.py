"""The matcher of the syllable recogniser."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...arrays import Array, Arrays, Frames
from ...features.projection import Projection
from ...phonetics.phones import SILENCE
from ...recognizer import Alignment, Matcher, Measures, Search
from ...training import FEATURES, Context, Example, Streams
from ...vocabulary import Vocabulary
from .adaptation import Adaptation, fit_fmllr, fmllr_moments, transformed
from .labelling import Labeller
from .parameters import HmmParameters
from .single_syllables import SyllableTest
from .spotting import Spotter, Spotting
from .units import Unit, units_of

# A clip too short for every word is stretched until one fits.
_STRETCHES = (1, 2, 4, 8)


class SyllableDecoder(Matcher):
    def __init__(
        self,
        model: Arrays,
        context: Context,
        labeller: Labeller,
        spotting: Spotting,
        adaptation: Adaptation,
    ) -> None:
        self._model, self._context, self._labeller = model, context, labeller
        self._hmms = HmmParameters.of(model)
        self._spotting, self._adaptation = spotting, adaptation
        self._projection = Projection.of(model)
        self._transform: Array | None = None
        words = _word_units(context.vocabulary, labeller.neighbours)
        self.spotter = Spotter(model, words, len(context.vocabulary), spotting)

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        spotter, searcher = self.spotter, self.spotter.search()
        costs = np.empty((len(clips), len(self._context.vocabulary)), np.float32)
        for row, clip in enumerate(clips):
            wanted = None if search.short_lists is None else search.short_lists[row]
            for stretch in _STRETCHES:
                frames = self._frames(clip).repeat(stretch, axis=0)
                shared, limits = spotter.normalized(frames), spotter.limits(len(frames))
                costs[row] = searcher.word_costs(frames, shared, limits, wanted)
                if costs[row].min() < np.inf:
                    break
        return costs

    def adapted(self, clips: Sequence[Streams], search: Search) -> Matcher:
        """Apply per-speaker CMVN, then fMLLR and MAP from what the clips are recognised as."""
        adapted = copy(self)
        adapted._projection = self._projection.for_speaker([clip[FEATURES] for clip in clips])
        for _ in range(self._adaptation.rounds):
            words = adapted.costs(clips, search).argmin(axis=1)
            adapted._learn(clips, words.tolist(), self.spotter)
        return adapted

    def alignment(self, clip: Streams, word: int) -> Alignment | None:
        aligned = self.spotter.align(self._frames(clip), word)
        if aligned is None:
            return None
        _, costs, path = aligned
        return Alignment(costs - costs.min(), np.column_stack([np.arange(len(path)), path]))

    def measures(self, examples: Sequence[Example]) -> Measures:
        """Rates of syllables, consonants and vowels, on the clips that have phone times."""
        timed = [example for example in examples if example.phone_times]
        if not timed:
            return {}
        return self._single_syllables.rates((e, self._frames(e.streams)) for e in timed)

    @cached_property
    def _single_syllables(self) -> SyllableTest:
        return SyllableTest(self._model, self._context, self._labeller, self._spotting)

    def _frames(self, clip: Streams) -> Frames:
        return transformed(self._projection(clip[FEATURES]), self._transform)

    def _learn(self, clips: Sequence[Streams], words: Sequence[int], trained: Spotter) -> None:
        scorer, plain, rows = trained.scorer, [], []
        for clip, word in zip(clips, words, strict=True):
            if aligned := self.spotter.align(self._frames(clip), word):
                taken = aligned[0][aligned[2]]
                spoken = scorer.table.states[taken] > 0
                plain.append(self._projection(clip[FEATURES])[spoken])
                rows.append(taken[spoken])
        if not rows:
            return
        frames, states = np.concatenate(plain), scorer.table.states[np.concatenate(rows)]
        targets = np.concatenate([scorer.means(taken) for taken in rows])
        spreads = (self._hmms.within, self._hmms.between, self._adaptation.transform_prior)
        self._transform = fit_fmllr(fmllr_moments(frames, targets), *spreads)
        shifts = np.zeros_like(scorer.gaussians.means)
        np.add.at(shifts, states, transformed(frames, self._transform) - targets)
        shifts /= np.bincount(states, minlength=len(shifts))[:, None] + self._adaptation.shift_prior
        self.spotter = trained.moved(shifts)


def _word_units(vocabulary: Vocabulary, neighbours: bool) -> Iterator[tuple[int, list[Unit]]]:
    """Every pronunciation variant of every word, and of a phrase also one with pauses."""
    for number, word in enumerate(vocabulary.words):
        for variant in vocabulary.lexicon[word]:
            yield number, units_of(variant.phones, neighbours)
            if variant.word_starts:
                spans = pairwise([0, *variant.word_starts, len(variant.phones)])
                paused = [name for a, b in spans for name in (SILENCE, *variant.phones[a:b])]
                yield number, units_of(paused[1:], neighbours)
