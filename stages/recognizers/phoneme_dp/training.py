"""The two passes that train the phoneme recogniser: its patterns, and then its confusions."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ...alignment import ALIGNMENT, Aligner, frame_phones, run_edges, without_aligner
from ...arrays import Array, Arrays, kernel_input
from ...errors import InputError
from ...features.lda import discriminant_axes
from ...moments import class_moments
from ...training import FEATURES, Context, Example, Statistics, Step
from ...vocabulary import PhoneTime
from .bayes import FullGaussians
from .phoneme_set import Group, PhonemeSet, phonemes_of
from .rules import Segments
from .settings import FilterBank, Patterns, Segmentation

_SHRINKAGE = 0.01
# A word's durations span these percentiles of the training clips, and at least this factor.
_TEMPO_PERCENTILES = (2, 98)
_LEAST_TEMPO_RANGE = 1.3


class _PhonemeStep(Step):
    aligner: Aligner
    features: FilterBank
    patterns: Patterns

    def streams(self) -> tuple[str, ...]:
        return (FEATURES, ALIGNMENT)

    def truth(
        self,
        model: Arrays,
        example: Example,
        context: Context,
        phoneme_set: PhonemeSet,
        cues: Array,
    ) -> Array:
        """Each frame's phoneme, or -1 for a phone that the lexicon does not use."""
        from .cues import ENERGY

        times = []
        for time in self.aligner.phone_times(model, example, context):
            halves = phonemes_of(time.phone)
            share_s = (time.end_s - time.start_s) / len(halves)
            starts_s = (time.start_s + share_s * half for half in range(len(halves)))
            times += [PhoneTime(s, s + share_s, n) for s, n in zip(starts_s, halves, strict=True)]
        first_s = example.onsets_s.get(FEATURES, 0.0) + self.features.first_centre_s
        at = frame_phones(times, first_s, self.features.frame_shift_ms / 1000, len(cues))
        numbers = [phoneme_set.number.get(time.phone, -1) for time in times]
        truth = np.array([*numbers, 0 if times else -1])[at]
        stops = (truth >= 0) & phoneme_set.is_stop[truth]
        return np.where(stops & (cues[:, ENERGY] < -self.patterns.closure_db), 0, truth)


class FitPatterns(_PhonemeStep):
    """Fits a Gaussian to each phoneme's spectra, and one to each group's cues."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int] = 1
    stage: ClassVar[str] = "patterns"

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        from ...features.spectra import stack
        from .cues import CHANGE, frame_cues
        from .transcriber import STRIDE

        if not examples:
            return Statistics()
        phoneme_set = PhonemeSet(context.vocabulary.phones)
        spectra = [kernel_input(e.streams[FEATURES]) for e in examples]
        cues = [frame_cues(frames) for frames in spectra]
        truth = np.concatenate(
            [
                self.truth(model, example, context, phoneme_set, own)
                for example, own in zip(examples, cues, strict=True)
            ]
        )
        parts = self.patterns.parts
        edges = np.union1d(run_edges(truth), np.cumsum([len(frames) for frames in spectra]))
        lengths = np.diff(edges)
        elapsed = np.arange(len(truth)) + 0.5 - np.repeat(edges[:-1], lengths)
        classes = truth * parts + (parts * elapsed / np.repeat(lengths, lengths)).astype(int)
        stacked = np.concatenate([stack(s, self.patterns.context, STRIDE) for s in spectra])
        groups = np.where(truth >= 0, phoneme_set.groups[truth], -1)
        return Statistics(
            {
                "phonemes": class_moments(stacked, classes, len(phoneme_set) * parts),
                "groups": class_moments(np.concatenate(cues)[:, :CHANGE], groups, len(Group)),
            }
        )

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        moments = statistics.sums["phonemes"]
        counts, width = moments[:, 0, 0], moments.shape[1] - 1
        if not counts[self.patterns.parts :].any():
            raise InputError(
                "No frame of the training clips lies in a phone of the lexicon: check that the "
                "corpus's phone times belong to its clips, or set aligner.corpus_times = false."
            )
        projection = np.eye(width)
        if self.patterns.dims:
            mean = moments[:, 0, 1:].sum(axis=0) / counts.sum()
            scatter = moments[:, 1:, 1:].sum(axis=0) - counts.sum() * np.outer(mean, mean)
            sums = moments[:, 0, 1:] - np.outer(counts, mean)
            axes = discriminant_axes(scatter, sums, counts, _SHRINKAGE + width / counts.sum())
            # Further axes separate nothing, so rounding alone would choose among them.
            projection = axes[:, : max(min(self.patterns.dims, np.count_nonzero(counts) - 1), 1)]
        lifted = np.pad(projection, ((1, 0), (1, 0)))
        lifted[0, 0] = 1
        moments = lifted.T @ moments @ lifted
        wholes = moments.reshape(-1, self.patterns.parts, *moments.shape[1:]).sum(axis=1)
        # A phoneme that was only ever a frame or two long lacks some parts.
        empty = counts[:, None, None] == 0
        moments = np.where(empty, np.repeat(wholes, self.patterns.parts, axis=0), moments)
        phonemes = FullGaussians.fitted(wholes, self.patterns.pooling)
        parts = FullGaussians.fitted(moments, self.patterns.pooling)
        groups = FullGaussians.fitted(statistics.sums["groups"], 0)
        fitted = phonemes.arrays("phoneme") | parts.arrays("part") | groups.arrays("group")
        return model | fitted | {"projection": projection.astype(np.float32)}


def heard_as(truth: Array, segments: Segments) -> tuple[Array, Array]:
    """Each spoken phoneme, and the first candidate that most of its frames have.

    ``truth`` has the phoneme of each frame. Frames outside the segments were heard as silence.
    """
    heard = np.zeros(len(truth), np.intp)
    heard[segments.edges[0] : segments.edges[-1]] = segments.first.repeat(np.diff(segments.edges))
    edges = run_edges(truth)
    spoken = truth[edges[:-1]]
    commonest = np.array([np.bincount(run).argmax() for run in np.split(heard, edges[1:-1])])
    # A stop's first frames may still be loud, and its closure then cuts them off from the rest.
    counted = spoken >= 0
    counted[:-2] &= (spoken[1:-1] != 0) | (spoken[:-2] != spoken[2:])
    # Silence counts only as a closure, and not as the margin round the word.
    counted[[0, -1]] &= spoken[[0, -1]] != 0
    return spoken[counted], commonest[counted]


class CountConfusions(_PhonemeStep):
    """Recognises the training clips: what each phoneme is heard as, and how long words last.

    ``confusions`` counts frames, and ``segment_confusions`` counts spoken phonemes.
    """

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int] = 1
    stage: ClassVar[str] = "confusions"

    segmentation: Segmentation

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        from .transcriber import Transcriber

        transcriber = Transcriber(
            model, context.vocabulary, self.features, self.patterns, self.segmentation
        )
        phoneme_set = transcriber.phoneme_set
        confusions, by_segment = np.zeros((2, len(phoneme_set), len(phoneme_set)))
        tempos = []
        for example in examples:
            analysis = transcriber.analyze(example.streams[FEATURES])
            segments = transcriber.transcribe(analysis)
            truth = self.truth(model, example, context, phoneme_set, analysis.cues)
            np.add.at(by_segment, heard_as(truth, segments), 1)
            truth = truth[segments.edges[0] : segments.edges[-1]]
            lengths, known = np.diff(segments.edges), truth >= 0
            for heard, weight in (
                (segments.first, segments.confidence),
                (segments.second, 1 - segments.confidence),
            ):
                cells = (truth[known], np.repeat(heard, lengths)[known])
                np.add.at(confusions, cells, np.repeat(weight, lengths)[known])
            if variants := context.vocabulary.lexicon.get(example.word):
                tempos.append(segments.durations_ms.sum() / sum(variants[0].durations_ms))
        return Statistics(
            {"confusions": confusions, "segment_confusions": by_segment},
            {"tempos": np.array(tempos)},
        )

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        tempos = statistics.rows["tempos"]
        least, middle, most = np.percentile(
            tempos if len(tempos) else [1], (_TEMPO_PERCENTILES[0], 50, _TEMPO_PERCENTILES[1])
        )
        tempo = [min(least, middle / _LEAST_TEMPO_RANGE), max(most, middle * _LEAST_TEMPO_RANGE)]
        fitted = statistics.sums | {"tempo": np.array(tempo)}
        return without_aligner(model) | fitted
