"""The two passes that train the phoneme recogniser: its patterns, and then its confusions."""

from typing import ClassVar

import numpy as np

from ...alignment import ALIGNMENT, Aligner, PhoneTimes, without_aligner
from ...arrays import Array, Arrays, offsets_from
from ...columns import Columns, ColumnStep
from ...errors import InputError
from ...features.lda import discriminant_axes
from ...moments import class_moments
from ...ragged import owners, runs_within, stacked_rows, unrolled
from ...training import FEATURES, Context, Statistics
from .bayes import FullGaussians
from .phoneme_set import Group, PhonemeSet, phonemes_of
from .rules import Segments
from .settings import FilterBank, Patterns, Segmentation

_SHRINKAGE = 0.01
# A word's durations span these percentiles of the training clips, and at least this factor.
_TEMPO_PERCENTILES = (2, 98)
_LEAST_TEMPO_RANGE = 1.3


class _PhonemeStep(ColumnStep):
    needs_annotations: ClassVar[bool] = True

    aligner: Aligner
    features: FilterBank
    patterns: Patterns

    def streams(self) -> tuple[str, ...]:
        return (FEATURES, ALIGNMENT)

    def spoken(
        self, model: Arrays, clips: Columns, context: Context, phoneme_set: PhonemeSet
    ) -> Array:
        """The phoneme of every clip's frames, or -1 for a phone that the lexicon does not use."""
        times = _in_phonemes(self.aligner.batch_times(model, clips, context))
        first_s = clips.annotated.onsets_s[FEATURES] + self.features.first_centre_s
        lengths = clips.streams[FEATURES].lengths
        at, _ = times.at_frames(first_s, self.features.frame_shift_ms / 1000, lengths)
        numbers = np.array([phoneme_set.number.get(name, -1) for name in times.names])
        outside = np.where(np.diff(times.offsets) > 0, 0, -1).repeat(lengths)
        return np.where(at < 0, outside, np.append(numbers[times.phones], 0)[at])

    def with_closures(self, spoken: Array, cues: Array, phoneme_set: PhonemeSet) -> Array:
        """The same, with silence for the quiet frames of stops."""
        from .cues import ENERGY

        stops = (spoken >= 0) & phoneme_set.is_stop[spoken]
        return np.where(stops & (cues[:, ENERGY] < -self.patterns.closure_db), 0, spoken)


def _in_phonemes(times: PhoneTimes) -> PhoneTimes:
    """Each diphthong as two halves of equal length."""
    halves = [phonemes_of(name) for name in times.names]
    sizes = np.array(list(map(len, halves)))
    own, half = unrolled(sizes[times.phones])
    shares_s = ((times.ends_s - times.starts_s) / sizes[times.phones])[own]
    starts_s = times.starts_s[own] + shares_s * half
    names = [name for pair in halves for name in pair]
    phonemes = offsets_from(sizes)[times.phones[own]] + half
    return PhoneTimes(
        names, phonemes, starts_s, starts_s + shares_s, own.searchsorted(times.offsets)
    )


class FitPatterns(_PhonemeStep):
    """Fits a Gaussian to each phoneme's spectra, and one to each group's cues."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int] = 1
    stage: ClassVar[str] = "patterns"

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        from .cues import CHANGE, frame_cues
        from .transcriber import STRIDE

        if not clips:
            return Statistics()
        phoneme_set = PhonemeSet(context.vocabulary.phones)
        spectra = clips.streams[FEATURES]
        cues = frame_cues(spectra.frames, spectra.offsets)
        spoken = self.spoken(model, clips, context, phoneme_set)
        truth, parts = self.with_closures(spoken, cues, phoneme_set), self.patterns.parts
        lengths = np.diff(runs_within(truth, spectra.offsets))
        run, elapsed = unrolled(lengths)
        classes = truth * parts + (parts * (elapsed + 0.5) / lengths[run]).astype(int)
        stacked = stacked_rows(spectra, self.patterns.context, STRIDE)
        groups = np.where(truth >= 0, phoneme_set.groups[truth], -1)
        return Statistics(
            {
                "phonemes": class_moments(stacked, classes, len(phoneme_set) * parts),
                "groups": class_moments(cues[:, :CHANGE], groups, len(Group)),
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


def heard_as(truth: Array, offsets: Array, segments: Segments) -> tuple[Array, Array]:
    """Each spoken phoneme, and the first candidate that most of its frames have.

    ``truth`` has the phoneme of each frame. Frames outside the segments were heard as silence.
    """
    heard = np.zeros(len(truth), np.intp)
    own, at = unrolled(segments.stops - segments.starts)
    heard[segments.starts[own] + at] = segments.first[own]
    edges, count = runs_within(truth, offsets), heard.max() + 1
    spoken, firsts = truth[edges[:-1]], edges.searchsorted(offsets)
    votes = np.bincount(owners(edges) * count + heard, minlength=len(spoken) * count)
    # A stop's first frames may still be loud, and its closure then cuts them off from the rest.
    counted, clips = spoken >= 0, owners(firsts)
    counted[:-2] &= (spoken[1:-1] != 0) | (spoken[:-2] != spoken[2:]) | (clips[:-2] != clips[2:])
    # Silence counts only as a closure, and not as the margin round the word.
    ends = np.append(firsts[:-1], firsts[1:] - 1)
    counted[ends] &= spoken[ends] != 0
    return spoken[counted], votes.reshape(-1, count).argmax(axis=1)[counted]


def _add_frames(confusions: Array, truth: Array, segments: Segments) -> None:
    """Share each known frame between its segment's two candidates, by their confidence."""
    own, at = unrolled(segments.stops - segments.starts)
    spoken = truth[segments.starts[own] + at]
    own, spoken = own[spoken >= 0], spoken[spoken >= 0]
    cells = spoken * len(confusions) + np.array([segments.first[own], segments.second[own]])
    weights = np.array([segments.confidence[own], 1 - segments.confidence[own]])
    # Clip by clip, so that the sums do not depend on how the clips were grouped.
    order = np.tile(owners(segments.offsets)[own], 2).argsort(kind="stable")
    np.add.at(confusions.ravel(), cells.ravel()[order], weights.ravel()[order])


class CountConfusions(_PhonemeStep):
    """Recognises the training clips: what each phoneme is heard as, and how long words last.

    ``confusions`` counts frames, and ``segment_confusions`` counts spoken phonemes.
    """

    version: ClassVar[int] = 3
    compatible_since: ClassVar[int] = 1
    stage: ClassVar[str] = "confusions"

    segmentation: Segmentation

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        from .transcriber import Transcriber

        if not clips:
            return Statistics()
        transcriber = Transcriber(
            model, context.vocabulary, self.features, self.patterns, self.segmentation
        )
        phoneme_set = transcriber.phoneme_set
        confusions, by_segment = np.zeros((2, len(phoneme_set), len(phoneme_set)))
        totals_ms: list[float] = []
        unread = self.spoken(model, clips, context, phoneme_set)
        for analysis in transcriber.analyses(clips.streams[FEATURES]):
            segments = transcriber.transcribe(analysis)
            spoken, unread = np.split(unread, [len(analysis.cues)])
            truth = self.with_closures(spoken, analysis.cues, phoneme_set)
            np.add.at(by_segment, heard_as(truth, analysis.offsets, segments), 1)
            _add_frames(confusions, truth, segments)
            totals_ms += segments.totals_ms().tolist()
        tempos = [
            total_ms / sum(variants[0].durations_ms)
            for word, total_ms in zip(clips.words, totals_ms, strict=True)
            if (variants := context.vocabulary.lexicon.get(word))
        ]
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
