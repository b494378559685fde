"""The matcher of the syllable recogniser."""

from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...arrays import Array, Arrays, Frames
from ...features.projection import Projection
from ...packing import Packed
from ...phonetics.phones import SILENCE
from ...ragged import in_groups
from ...recognizer import Alignment, Matcher, Measures, Search
from ...training import FEATURES, Context, Example, Streams
from ...vocabulary import Vocabulary
from .adaptation import Adaptation, fit_fmllr, fmllr_moments, transformed, transformed_clips
from .labelling import Labeller
from .parameters import INDEPENDENT, HmmParameters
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
        self._prefix = INDEPENDENT if f"{INDEPENDENT}block" in model else ""
        self.spotter = self._spotter_of(self._prefix)

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        spotter, searcher = self.spotter, self.spotter.search()
        costs = np.empty((len(clips), len(self._context.vocabulary)), np.float32)
        frames = [clip[FEATURES] for clip in clips]
        for group in in_groups(frames):
            rows, own = np.arange(group.start, group.stop), self._normalized(frames[group])
            for stretch in _STRETCHES:
                longer = Packed(own.frames.repeat(stretch, axis=0), stretch * own.offsets)
                wanted = None if search.short_lists is None else search.short_lists[rows]
                shared, limits = spotter.normalized(longer), spotter.limits(len(longer.frames))
                costs[rows] = searcher.word_costs(longer, shared, limits, wanted)
                pathless = np.flatnonzero(costs[rows].min(axis=1) == np.inf)
                if not len(pathless):
                    break
                rows, own = rows[pathless], own.take(pathless)
        return costs

    def adapted(self, clips: Sequence[Streams], search: Search) -> Matcher:
        """Apply per-speaker CMVN, then fMLLR and MAP from what the clips are recognised as."""
        frames = [clip[FEATURES] for clip in clips]
        if self._prefix and sum(map(len, frames)) < self._adaptation.min_frames:
            return self
        adapted, trained, costs = copy(self), self._normalized_spotter, self.costs(clips, search)
        adapted.spotter, adapted._projection = trained, self._projection.for_speaker(frames, costs)
        for number in range(self._adaptation.rounds):
            # Until there is a transform, speaker-independent HMMs give the better labels.
            costs = costs if self._prefix and not number else adapted.costs(clips, search)
            adapted._learn(clips, costs.argmin(axis=1).tolist(), trained)
        return adapted

    def alignment(self, clip: Streams, word: int) -> Alignment | None:
        aligned = self.spotter.align(self._frames(clip), word)
        if aligned is None:
            return None
        _, costs, path = aligned
        return Alignment(costs - costs.min(), np.column_stack([np.arange(len(path)), path]))

    def measures(self, examples: Sequence[Example]) -> Measures:
        """How many syllables have a model of their own, and their rates given phone times."""
        measures = self._own_syllables(Counter(example.word for example in examples))
        if timed := [example for example in examples if example.phone_times]:
            measures |= self._single_syllables.rates(timed, self._normalized)
        return measures

    def _own_syllables(self, clips: Counter[str]) -> Measures:
        """Any other syllable backs off to its phones in their contexts."""
        tying, lexicon = self.spotter.scorer.table.tying, self._context.vocabulary.lexicon
        outweighs = self._model.get("term_outweighs_prior")
        total, own, ample = 0, 0, 0
        for word in clips.keys() & lexicon.keys():
            units = units_of(lexicon[word][0].phones, self._labeller.neighbours)
            # The last context of a unit is its whole syllable.
            for term in (tying.terms_of(unit)[-1] for unit in units if unit.place == 0):
                total += clips[word]
                own += clips[word] * (term >= 0)
                ample += clips[word] * bool(term >= 0 and outweighs is not None and outweighs[term])
        if not total or outweighs is None:
            return {}
        return {
            "syllables with a model of their own %": (own, total),
            "syllables whose own frames outweigh the prior %": (ample, total),
        }

    def _spotter_of(self, prefix: str) -> Spotter:
        vocabulary = self._context.vocabulary
        words = _word_units(vocabulary, self._labeller.neighbours)
        return Spotter(self._model, words, len(vocabulary), self._spotting, prefix)

    @cached_property
    def _normalized_spotter(self) -> Spotter:
        """The HMMs that were trained on normalised speakers, which adaptation starts from."""
        return self._spotter_of("") if self._prefix else self.spotter

    @cached_property
    def _single_syllables(self) -> SyllableTest:
        return SyllableTest(
            self._model, self._context, self._labeller, self._spotting, self._prefix
        )

    def _frames(self, clip: Streams) -> Frames:
        return self._normalized([clip[FEATURES]]).frames

    def _normalized(self, clips: Sequence[Frames]) -> Packed:
        return transformed_clips(self._projection.batch(clips), self._transform)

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
