"""The phoneme recogniser of Sakai and Nakagawa, section 2: from spectra to segments.

Every rule speaks through one table of scores, a row a frame and a column a phoneme: a phoneme that
goes against it loses ``firmness``. A high firmness makes the rules absolute, as published.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...arrays import Array, Arrays, Frames
from ...packing import Packed
from ...ragged import products_by_piece, runs_within, stacked_rows, unrolled
from ...vocabulary import Vocabulary
from .bayes import Discriminants, FullGaussians
from .cues import CHANGE, HIGH, Motion, frame_cues, frame_motions
from .phoneme_set import Group, PhonemeSet, Unvoiced
from .rules import Segments, allowed_pairs, rewritten, unvoiced_candidates
from .settings import FilterBank, Patterns, Segmentation
from .smoothing import absorb_short_runs, run_sums, smoothest_labels, uniform_costs

STRIDE = 2
_GROUP_FRAMES = 8192
_GROUP_COSTS = uniform_costs(len(Group), 4.0)


@dataclass(frozen=True)
class Analysis:
    """All that is known of some clips, which lie end to end, before any pattern is used."""

    vectors: Frames
    """What the patterns describe."""
    cues: Array
    groups: Array
    motions: Array
    objections: Array
    """``(frames, phonemes)``: what the rules take from each score."""
    offsets: Array


class Transcriber:
    def __init__(
        self,
        model: Arrays,
        vocabulary: Vocabulary,
        features: FilterBank,
        patterns: Patterns,
        segmentation: Segmentation,
    ) -> None:
        self.phoneme_set = PhonemeSet(vocabulary.phones)
        self.gaussians = FullGaussians.of(model, "phoneme")
        self._patterns, self._settings = patterns, segmentation
        self._shift_ms = features.frame_shift_ms
        endpoints, inside_ms = features.endpoints, segmentation.edge_silence_ms
        keeps = inside_ms > 0 and endpoints.enabled
        self._kept_silence_ms = endpoints.margin_ms + inside_ms if keeps else np.inf
        self._parts = FullGaussians.of(model, "part")
        self._costs = uniform_costs(len(self.phoneme_set), segmentation.switch_cost)
        self._costs += segmentation.phonotactic_cost * ~allowed_pairs(vocabulary, self.phoneme_set)
        self._projection = model["projection"]
        self._groups = Discriminants(FullGaussians.of(model, "group"), 1)
        self._own = self.discriminants(self.gaussians.means)
        counts = self.gaussians.counts
        shares = np.log(np.maximum(counts, 1) / counts.max())
        self._priors = np.where(counts > 0, shares, Discriminants.UNLIKELY)
        self._objections = _objections(self.phoneme_set, segmentation)

    def discriminants(self, means: Array) -> Discriminants:
        """The patterns with other means, each phoneme's parts moving with it."""
        shifts = np.repeat(means - self.gaussians.means, self._patterns.parts, axis=0)
        moved = self._parts.with_means(self._parts.means + shifts)
        return Discriminants(moved, self._patterns.prior_weight)

    def analyses(self, clips: Sequence[Frames]) -> Iterator[Analysis]:
        """``analyze`` the clips a few at a time, which bounds the memory of their scores."""
        return map(self.analyze, Packed.of(clips).groups(_GROUP_FRAMES))

    def analyze(self, clips: Sequence[Frames]) -> Analysis:
        """The primary and the secondary segmentation, and the rules for unvoiced sounds."""
        settings, spectra = self._settings, Packed.of(clips)
        offsets = spectra.offsets
        cues = frame_cues(spectra.frames, offsets)
        scores = self._groups(cues[:, :CHANGE])
        groups = smoothest_labels(scores.reshape(*scores.shape, 1), offsets, _GROUP_COSTS)
        motions = frame_motions(
            cues,
            groups == Group.VOICED,
            offsets,
            settings.stationary_db * self._shift_ms / 10,
            settings.transient_db * self._shift_ms / 10,
            max(1, round(settings.long_transient_ms / self._shift_ms)),
            settings.dip_db,
        )
        edges = runs_within(groups, offsets)
        starts, lengths = edges[:-1], np.diff(edges)
        after_silence = np.append(False, groups[:-1] == Group.SILENCE)
        after_silence[offsets[:-1]] = False
        best, second = unvoiced_candidates(
            groups[starts],
            lengths * self._shift_ms,
            after_silence[starts],
            cues[starts, CHANGE],
            np.add.reduceat(cues[:, HIGH], starts) / lengths,
        )
        unvoiced = (1 + len(Motion) + best * len(Unvoiced) + second).repeat(lengths)
        cases = np.where((groups == Group.SILENCE) | (motions >= 0), 1 + motions, unvoiced)
        stacked = stacked_rows(spectra, self._patterns.context, STRIDE)
        vectors = products_by_piece(stacked, offsets, self._projection)
        return Analysis(vectors, cues, groups, motions, self._objections[cases], offsets)

    def transcribe(self, analysis: Analysis, speaker: Discriminants | None = None) -> Segments:
        """The strings of segments, by the common patterns or by those of one ``speaker``."""
        settings, phoneme_set, offsets = self._settings, self.phoneme_set, analysis.offsets
        parts = (speaker or self._own)(analysis.vectors)
        parts = parts.reshape(*analysis.objections.shape, -1)
        if settings.bayes == "voiced":
            parts[:, phoneme_set.is_glide] = Discriminants.UNLIKELY
            parts -= parts.max(axis=(1, 2), keepdims=True)
            # Within a class that the rules chose, the commonest phoneme stands for all.
            parts[:, ~phoneme_set.is_voiced] = self._priors[~phoneme_set.is_voiced, None]
        parts -= analysis.objections[:, :, None]
        scores = np.ascontiguousarray(reduce(np.maximum, parts.transpose(2, 0, 1)))
        if settings.boundaries == "rules":
            edges = _portions(analysis)
            pooled = run_sums(scores, edges).reshape(-1, len(phoneme_set), 1)
            labels = smoothest_labels(pooled, edges.searchsorted(offsets), self._costs)
            labels = labels.repeat(np.diff(edges))
        else:
            labels = smoothest_labels(parts, offsets, self._costs)
        shortest = round(settings.shortest_ms / self._shift_ms)
        absorb_short_runs(
            labels, offsets, scores, shortest, phoneme_set.unvoiced == Unvoiced.PLOSIVE
        )
        return rewritten(
            self._segments(labels, scores, offsets),
            phoneme_set,
            settings.bayes == "voiced",
            self._kept_silence_ms,
        )

    def _divided(self, labels: Array, offsets: Array) -> Array:
        """The edges of the segments: runs of one label, and equal parts of a long voiced one."""
        edges, longest = runs_within(labels, offsets), self._settings.longest_ms / self._shift_ms
        if not longest:
            return edges
        lengths, is_voiced = np.diff(edges), self.phoneme_set.is_voiced[labels[edges[:-1]]]
        counts = np.where(is_voiced, np.ceil(lengths / max(longest, 1)), 1).astype(int)
        run, part = unrolled(counts)
        return np.append(edges[run] + lengths[run] * part // counts[run], len(labels))

    def _segments(self, labels: Array, scores: Array, offsets: Array) -> Segments:
        edges = self._divided(labels, offsets)
        lengths, first = np.diff(edges), labels[edges[:-1]]
        means = run_sums(scores, edges) / lengths[:, None]
        rows = np.arange(len(first))
        best = means[rows, first]
        means[rows, first] = -np.inf
        second = means.argmax(axis=1)
        lead = np.maximum(best - means[rows, second], 0)
        confidence = 1 / (1 + np.exp(-lead / self._settings.temperature))
        spans = (edges[:-1], edges[1:], lengths * self._shift_ms)
        return Segments(first, second, confidence, *spans, edges.searchsorted(offsets))


def _objections(phoneme_set: PhonemeSet, settings: Segmentation) -> Array:
    """What the rules take from each phoneme's score, with a row for each case of frame.

    The cases are silence, each ``Motion``, and each pair of ``unvoiced_candidates``.
    """
    voiced = np.tile(~phoneme_set.is_voiced, (len(Motion), 1)).astype(np.float64)
    voiced[Motion.LONG_TRANSIENT :, phoneme_set.is_vowel] = settings.consonant_cues
    best, second = np.divmod(np.arange(len(Unvoiced) ** 2)[:, None], len(Unvoiced))
    kinds = phoneme_set.unvoiced
    unvoiced = np.select([kinds < 0, kinds == best, kinds == second], [1, 0, 0.25], 0.5)
    rows = settings.firmness * np.vstack([phoneme_set.groups != Group.SILENCE, voiced, unvoiced])
    steady = slice(1 + Motion.STATIONARY, 2 + Motion.QUASI_STATIONARY)
    rows[steady, phoneme_set.is_voiced_consonant] += settings.vowel_rejection
    return np.asarray(rows)


def _portions(analysis: Analysis) -> Array:
    """Edges where the group or the stationarity changes; a short transient is shared out."""
    kinds = analysis.groups + len(Group) * (analysis.motions + 1)
    edges = runs_within(kinds, analysis.offsets)
    passing = analysis.motions[edges[:-1]] == Motion.TRANSIENT
    starts, stops = edges[:-1][passing], edges[1:][passing]
    # Whether the frames to either side of each edge are voiced, and in one clip.
    joined = np.pad((analysis.motions[1:] >= 0) & (analysis.motions[:-1] >= 0), 1)
    joined[analysis.offsets] = False
    left = np.where(joined[starts], starts - 1, np.where(joined[stops], stops, starts))
    right = np.where(joined[stops], stops, left)
    run, at = unrolled(stops - starts)
    kinds[starts[run] + at] = kinds[
        np.where(at < (stops - starts)[run] // 2, left[run], right[run])
    ]
    return runs_within(kinds, analysis.offsets)
