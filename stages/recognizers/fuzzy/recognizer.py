"""Words as fuzzy strings of broad articulatory classes, from three amplitudes (Więźlak)."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from ...alignment import ALIGNMENT, Aligner
from ...arrays import Array, Arrays
from ...features.front_end import FrontEnd
from ...recognizer import Matcher, Measures, Recognizer, Search
from ...training import FEATURES, Context, Example, Step, Streams
from .automata import Automata
from .correctness import correctness
from .describer import Describer, Description
from .front_end import Amplitudes
from .memberships import FitMemberships, Memberships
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
    matching: DescriptionMatching = DescriptionMatching()

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        return {
            FEATURES: self.features.at_rate(rate_hz),
            ALIGNMENT: self.aligner.front_end(rate_hz),
        }

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        return [
            *self.aligner.steps(),
            FitMemberships(aligner=self.aligner, memberships=self.memberships),
            FitDescriptions(automata=self.automata, matching=self.matching),
        ]

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        return FuzzyMatcher(self, model, context)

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
        self._matching = settings.matching
        self._describer = Describer(settings.automata, model["edges"])
        self._dictionary = DescriptionDictionary(model, context.vocabulary, settings.matching)

    def describe(self, clip: Streams) -> Description:
        return self._describer.describe(self._describer.inputs(clip[FEATURES]))

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        heard = (self._matching.observations(self.describe(c), c[FEATURES]) for c in clips)
        return np.array([self._dictionary.costs(segments) for segments in heard], np.float32)

    def measures(self, examples: Sequence[Example]) -> Measures:
        return correctness(
            (self.describe(e.streams), e.onsets_s.get(FEATURES, 0.0), e.phone_times)
            for e in examples
            if e.phone_times
        )
