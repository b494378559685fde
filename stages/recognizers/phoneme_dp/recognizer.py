"""Phoneme strings matched with a word dictionary (Sakai and Nakagawa)."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import ClassVar

import numpy as np

from ...alignment import Aligner, timed
from ...arrays import Array, Arrays, Audio
from ...features.front_end import FrontEnd
from ...ragged import in_groups
from ...recognizer import Matcher, Recognizer, Search
from ...training import FEATURES, Context, Step, Streams
from ...vocabulary import PhoneTime
from .adaptation import Learning
from .bayes import Discriminants
from .dictionary import Dictionary
from .settings import FilterBank, Patterns, Segmentation
from .similarity import MOST, Similarity
from .training import CountConfusions, FitPatterns
from .word_matching import Entries, WordMatching


class PhonemeStrings(Recognizer):
    """Recognises phonemes first, and then finds the word whose entry is most like them."""

    version: ClassVar[int] = 3
    compatible_since: ClassVar[int] = 1
    needs_lexicon: ClassVar[bool] = True

    features: FilterBank = FilterBank()
    aligner: Aligner = Aligner()
    patterns: Patterns = Patterns()
    segmentation: Segmentation = Segmentation()
    similarity: Similarity = Similarity()
    dictionary: Dictionary = Dictionary()
    matching: WordMatching = WordMatching()
    learning: Learning = Learning()

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        return self.aligner.front_ends(self.features, rate_hz)

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        aligner, features, patterns = self.aligner, self.features, self.patterns
        return [
            *aligner.steps(),
            FitPatterns(aligner=aligner, features=features, patterns=patterns),
            CountConfusions(
                aligner=aligner,
                features=features,
                patterns=patterns,
                segmentation=self.segmentation,
            ),
        ]

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        return PhonemeStringMatcher(self, model, context)


class PhonemeStringMatcher(Matcher):
    """A word costs 100 less its likelihood."""

    def __init__(self, settings: PhonemeStrings, model: Arrays, context: Context) -> None:
        from .transcriber import Transcriber

        vocabulary = context.vocabulary
        self._transcriber = Transcriber(
            model, vocabulary, settings.features, settings.patterns, settings.segmentation
        )
        phoneme_set, gaussians = self._transcriber.phoneme_set, self._transcriber.gaussians
        counted = {"frames": "confusions", "segments": "segment_confusions"}
        confusions = model[counted[settings.similarity.counted]]
        similarity = settings.similarity.matrix(
            phoneme_set, gaussians.bhattacharyya(), confusions, gaussians.counts > 0
        )
        self._entries = Entries(
            vocabulary,
            phoneme_set,
            settings.dictionary,
            settings.matching,
            similarity,
            model["tempo"],
        )
        self._features = settings.features.at_rate(context.rate_hz)
        self._vocabulary, self._dictionary = vocabulary, settings.dictionary
        self._learning = settings.learning
        self._speaker: Discriminants | None = None

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        transcriber, frames, rows = self._transcriber, [clip[FEATURES] for clip in clips], []
        for group in in_groups(frames):
            segments = transcriber.transcribe(transcriber.analyze(frames[group]), self._speaker)
            short_lists = None if search.short_lists is None else search.short_lists[group]
            rows.append(MOST - self._entries.likelihoods(segments, short_lists))
        return np.concatenate(rows, dtype=np.float32)

    def adapted(self, clips: Sequence[Streams], search: Search) -> Matcher:
        analyses = list(self._transcriber.analyses([clip[FEATURES] for clip in clips]))
        adapted = copy(self)
        adapted._speaker = self._learning.speaker(analyses, self._transcriber, self._entries)
        return adapted

    def segments(self, audio: Audio) -> Sequence[PhoneTime]:
        features, transcriber = self._features, self._transcriber
        found = features.extract(audio)
        if not len(found.frames):
            return ()
        heard = transcriber.transcribe(transcriber.analyze([found.frames]), self._speaker)
        names = (transcriber.phoneme_set.names[phoneme] for phoneme in heard.first)
        runs = zip(heard.starts.tolist(), heard.stops.tolist(), names, strict=True)
        return timed(runs, found.onset_s + features.first_centre_s, features.frame_shift_ms / 1000)

    def expected(self, word: int) -> Sequence[str]:
        variant = self._vocabulary.lexicon[self._vocabulary.words[word]][0]
        return [element.main for element in self._dictionary.elements(variant)]
