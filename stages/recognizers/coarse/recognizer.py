"""Strings of coarse phonetic classes, matched with words compiled from text (Lagger and Waibel)."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import ClassVar

from ...alignment import ALIGNMENT, Aligner
from ...arrays import Array, Arrays, Frames
from ...features.front_end import FrontEnd
from ...features.projection import Projection, Standardize
from ...recognizer import Matcher, Measures, Recognizer, Search
from ...training import FEATURES, Context, Step, Streams
from .compiler import Compiler, expected_group_size
from .dictionary import StringDictionary, Warp
from .distances import Distances, DistanceTable, FitDistances, stretches
from .front_end import LinearSpectra
from .perceptrons import FitPerceptrons, Perceptrons, class_probabilities
from .segmenter import Segmenter


class CoarseClasses(Recognizer):
    """Hears only eight broad classes of sound, and ranks a large vocabulary by them."""

    needs_lexicon: ClassVar[bool] = True
    has_measures: ClassVar[bool] = True

    features: LinearSpectra = LinearSpectra()
    aligner: Aligner = Aligner()
    perceptrons: Perceptrons = Perceptrons()
    segmenter: Segmenter = Segmenter()
    compiler: Compiler = Compiler()
    distances: Distances = Distances()
    matching: Warp = Warp()

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        return {
            FEATURES: self.features.at_rate(rate_hz),
            ALIGNMENT: self.aligner.front_end(rate_hz),
        }

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        aligner, features, perceptrons = self.aligner, self.features, self.perceptrons
        return [
            *aligner.steps(),
            Standardize(per_speaker=adapt),
            FitPerceptrons(aligner=aligner, features=features, perceptrons=perceptrons),
            FitDistances(
                aligner=aligner,
                features=features,
                perceptrons=perceptrons,
                segmenter=self.segmenter,
            ),
        ]

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        return CoarseMatcher(self, model, context)


class CoarseMatcher(Matcher):
    """A word costs the mean distance of the clip's subsegments along its best path."""

    def __init__(self, settings: CoarseClasses, model: Arrays, context: Context) -> None:
        vocabulary, compiler = context.vocabulary, settings.compiler
        references = compiler.compile(
            vocabulary, stretches(model["durations"], compiler), settings.segmenter.subsegment_ms
        )
        self._settings = settings
        self._model = model
        self._vocabulary = vocabulary
        self._projection = Projection.of(model)
        self._table = DistanceTable(model["units"], vocabulary.phones, settings.distances, compiler)
        # Only hard decisions can cut off the silence round a word before it is matched.
        free_ends = settings.segmenter.scores == "soft"
        self._dictionary = StringDictionary(references, settings.matching, free_ends)

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        return self._dictionary.costs([self._distances(clip[FEATURES]) for clip in clips])

    def adapted(self, clips: Sequence[Streams], search: Search) -> Matcher:
        adapted = copy(self)
        adapted._projection = self._projection.for_speaker([clip[FEATURES] for clip in clips])
        return adapted

    def model_measures(self) -> Measures:
        return {"expected group size": expected_group_size(self._vocabulary)}

    def _distances(self, frames: Frames) -> Array:
        settings = self._settings
        vectors = settings.perceptrons.vectors(self._projection(frames), settings.features)
        probabilities = class_probabilities(self._model, vectors)
        found = settings.segmenter.subsegments(probabilities, settings.features.frame_shift_ms)
        return self._table.distances(found.scores)
