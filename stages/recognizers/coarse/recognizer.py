"""Strings of coarse phonetic classes, matched with words compiled from text (Lagger and Waibel)."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import ClassVar

import numpy as np

from ...alignment import Aligner, timed
from ...arrays import Array, Arrays, Audio, Frames, offsets_from
from ...features.front_end import FrontEnd
from ...features.projection import Projection, Standardize
from ...packing import Packed
from ...phonetics.syllabification import syllabify
from ...ragged import GROUP_FRAMES
from ...recognizer import Matcher, Measures, Recognizer, Search
from ...training import FEATURES, Context, Step, Streams
from ...vocabulary import PhoneTime, Vocabulary
from .compiler import CLASSES, Compiler, class_string, expected_group_size
from .dictionary import StringDictionary, Warp
from .distances import Distances, DistanceTable, FitDistances, stretches
from .front_end import LinearSpectra
from .perceptrons import FitPerceptrons, Perceptrons
from .segmenter import Segmenter


class CoarseClasses(Recognizer):
    """Hears only eight broad classes of sound, and ranks a large vocabulary by them."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int] = 1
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
        return self.aligner.front_ends(self.features, rate_hz)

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

    def rank_measures(self, vocabulary: Vocabulary, words: Array, ranks: Array) -> Measures:
        """Short words have the fewest classes to be told apart by, so they are counted apart."""
        spoken = (vocabulary.lexicon[vocabulary.words[word]][0] for word in words.tolist())
        is_short = np.array([len(syllabify(variant.phones)) == 1 for variant in spoken], bool)
        top = -(-len(vocabulary) // 20)
        name = "true word in the top 5%" if top >= 5 else "true word first"
        found = (ranks > 0) & (ranks <= (top if top >= 5 else 1))
        return {
            f"{name}, {length} %": (int(found[own].sum()), int(own.sum()))
            for length, own in (("words of one syllable", is_short), ("longer words", ~is_short))
            if own.any()
        }


class CoarseMatcher(Matcher):
    """A word costs the mean distance of the clip's subsegments along its best path."""

    def __init__(self, settings: CoarseClasses, model: Arrays, context: Context) -> None:
        vocabulary, compiler = context.vocabulary, settings.compiler
        references = compiler.compile(
            vocabulary, stretches(model["durations"], compiler), settings.segmenter.subsegment_ms
        )
        self._settings = settings
        self._features = settings.features.at_rate(context.rate_hz)
        self._model = model
        self._vocabulary = vocabulary
        self._projection = Projection.of(model)
        self._table = DistanceTable(model["units"], vocabulary.phones, settings.distances, compiler)
        # Only hard decisions can cut off the silence round a word before it is matched.
        free_ends = settings.segmenter.scores == "soft"
        self._dictionary = StringDictionary(references, settings.matching, free_ends)

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        groups = Packed.of([clip[FEATURES] for clip in clips]).groups(GROUP_FRAMES)
        distances, lengths = zip(*map(self._distances, groups), strict=True)
        return self._dictionary.costs(np.hstack(distances), offsets_from(np.concatenate(lengths)))

    def adapted(self, clips: Sequence[Streams], search: Search) -> Matcher:
        """Per-speaker CMVN, less the part that the words of a first pass account for."""
        adapted = copy(self)
        frames = [clip[FEATURES] for clip in clips]
        adapted._projection = self._projection.for_speaker(frames, self.costs(clips, search))
        return adapted

    def segments(self, audio: Audio) -> Sequence[PhoneTime]:
        """The hard decisions, which a matcher of soft scores does not itself depend on."""
        features, found = self._features, self._features.extract(audio)
        if not len(found.frames):
            return ()
        shift_ms = features.frame_shift_ms
        runs = self._settings.segmenter.segments(self._probabilities([found.frames])[0], shift_ms)
        named = ((start, stop, CLASSES[label]) for label, start, stop in runs)
        return timed(named, found.onset_s + features.first_centre_s, shift_ms / 1000)

    def expected(self, word: int) -> Sequence[str]:
        return class_string(self._vocabulary.lexicon[self._vocabulary.words[word]][0])

    def model_measures(self) -> Measures:
        return {"expected group size": expected_group_size(self._vocabulary)}

    def _probabilities(self, clips: Sequence[Frames]) -> Packed:
        normalized = self._projection.batch(clips)
        return self._settings.perceptrons.probabilities(self._model, normalized, self._features)

    def _distances(self, clips: Packed) -> tuple[Array, Array]:
        """The distances of the clips' subsegments, and how many of those each clip has."""
        segmenter, shift_ms = self._settings.segmenter, self._features.frame_shift_ms
        found = segmenter.subsegments(self._probabilities(clips), shift_ms)
        return self._table.distances(found.scores, found.offsets), np.diff(found.offsets)
