"""Words as fuzzy strings of broad articulatory classes, from three amplitudes (Więźlak)."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import ClassVar

import numpy as np

from ...alignment import Aligner, timed
from ...arrays import Array, Arrays, Audio
from ...features.front_end import FrontEnd
from ...packing import Packed
from ...recognizer import Matcher, Measures, Recognizer, Search
from ...training import FEATURES, Context, Example, Step, Streams
from ...vocabulary import PhoneTime, Vocabulary
from .automata import Automata
from .correctness import correctness
from .front_end import FIRST_CENTRE_S, SHIFT_MS, Amplitudes
from .grown import describer_of
from .growth import GrowNetwork, Growth
from .memberships import FitMemberships, Memberships
from .references import LABELS, describe_phones
from .slots import twins
from .training import FitDescriptions
from .word_matching import DescriptionDictionary, DescriptionMatching


class FuzzySegments(Recognizer):
    """Names frames with fuzzy terms, gathers them by automata, and matches the segments."""

    needs_lexicon: ClassVar[bool] = True
    has_measures: ClassVar[bool] = True

    features: Amplitudes = Amplitudes()
    aligner: Aligner = Aligner()
    memberships: Memberships = Memberships()
    automata: Automata = Automata.model_validate({})
    growth: Growth = Growth()
    matching: DescriptionMatching = DescriptionMatching()

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        return self.aligner.front_ends(self.features, rate_hz)

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        growth = GrowNetwork(aligner=self.aligner, automata=self.automata, growth=self.growth)
        return [
            *self.aligner.steps(),
            FitMemberships(aligner=self.aligner, memberships=self.memberships),
            *([growth] if self.growth.automata else []),
            FitDescriptions(automata=self.automata, matching=self.matching),
        ]

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        return FuzzyMatcher(self, model, context)

    def rank_measures(self, vocabulary: Vocabulary, words: Array, ranks: Array) -> Measures:
        """The most that labels alone can get right, and how much of that was."""
        distinct = ~np.isin(words, list(twins(vocabulary)))
        count, first = int(distinct.sum()), int((ranks[distinct] == 1).sum())
        measures = {
            "clips of words with a description of their own %": (count, len(words)),
            "true word first, in those clips %": (first, count),
        }
        return {name: counts for name, counts in measures.items() if counts[1]}

    def vocabulary_warnings(self, vocabulary: Vocabulary) -> Sequence[str]:
        if self.matching.costs == "words" or not (alike := twins(vocabulary)):
            return ()
        pairs = sorted({(min(pair), max(pair)) for pair in alike.items()})
        shown = ", ".join(
            f"{vocabulary.words[a]!r} and {vocabulary.words[b]!r}" for a, b in pairs[:4]
        )
        return [
            f"fuzzy describes {len(alike):,} of the {len(vocabulary):,} words just as it does "
            f"another ({shown}{', and more' * (len(pairs) > 4)}). With matching.costs = "
            '"classes" they always tie, so their clips count as errors. Choose other words, or set '
            'matching.costs = "words".'
        ]

    def warnings(self, rate_hz: int) -> Sequence[str]:
        wanted = self.features.high_band_hz
        rate_hz = min(rate_hz, int(self.features.at_rate(rate_hz).rate_hz))
        if rate_hz >= 2 * wanted[1]:
            return ()
        used = self.features.high_band_at(rate_hz)
        if used == wanted:
            remedy = 'It is empty or cut short here: set features.rate_hz = "auto".'
        else:
            remedy = (
                f"It uses {used[0]:,.0f} to {used[1]:,.0f} Hz instead, where fricatives stand out "
                "less."
            )
        return [
            f"The high band of fuzzy, {wanted[0]:,.0f} to {wanted[1]:,.0f} Hz, needs audio at "
            f"{wanted[1] / 500:g} kHz, and this is at {rate_hz / 1000:g} kHz. {remedy}"
        ]


class FuzzyMatcher(Matcher):
    """A word costs the negative log probability of the clip's description, for a segment."""

    def __init__(self, settings: FuzzySegments, model: Arrays, context: Context) -> None:
        self._matching, self._vocabulary = settings.matching, context.vocabulary
        self._features = settings.features.at_rate(context.rate_hz)
        self._describer = describer_of(settings.automata, model)
        self._dictionary = DescriptionDictionary(model, context.vocabulary, settings.matching)

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        rows = []
        for group, found in self._describer.in_groups([clip[FEATURES] for clip in clips]):
            heard = self._matching.observations(found, group)
            spans = pairwise(found.offsets.tolist())
            rows += [self._dictionary.costs(heard[start:stop]) for start, stop in spans]
        return np.array(rows, np.float32)

    def segments(self, audio: Audio) -> Sequence[PhoneTime]:
        found = self._features.extract(audio)
        if not len(found.frames):
            return ()
        description = self._describer.describe_frames(Packed.of([found.frames]))
        labels = zip(description.spans.tolist(), description.possibilities.argmax(1), strict=True)
        runs = ((start, stop, LABELS[label]) for (start, stop), label in labels)
        return timed(runs, found.onset_s + FIRST_CENTRE_S, SHIFT_MS / 1000)

    def expected(self, word: int) -> Sequence[str]:
        variant = self._vocabulary.lexicon[self._vocabulary.words[word]][0]
        return [LABELS[reference.label] for reference in describe_phones(variant.phones)]

    def measures(self, examples: Sequence[Example]) -> Measures:
        labelled = [example for example in examples if example.phone_times]
        groups = self._describer.in_groups([example.streams[FEATURES] for example in labelled])
        descriptions = (description for _, found in groups for description in found)
        return correctness(
            (description, example.onsets_s.get(FEATURES, 0.0), example.phone_times)
            for description, example in zip(descriptions, labelled, strict=True)
        )
