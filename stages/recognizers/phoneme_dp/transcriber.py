"""The phoneme recogniser of Sakai and Nakagawa, section 2: from spectra to segments.

Every rule speaks through one table of scores, a row a frame and a column a phoneme: a phoneme that
goes against it loses ``firmness``. A high firmness makes the rules absolute, as published.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np

from ...alignment import run_edges
from ...arrays import Array, Arrays, Frames, kernel_input
from ...features.spectra import stack
from ...vocabulary import Vocabulary
from .bayes import Discriminants, FullGaussians
from .cues import CHANGE, HIGH, Motion, frame_cues, frame_motions
from .phoneme_set import Group, PhonemeSet
from .rules import Segments, allowed_pairs, rewritten, smoothed, unvoiced_candidates
from .settings import FilterBank, Patterns, Segmentation
from .smoothing import smoothest_labels, uniform_costs

STRIDE = 2
_GROUP_COSTS = uniform_costs(len(Group), 4.0)


@dataclass(frozen=True)
class Analysis:
    """All that is known of a clip before any phoneme pattern is used."""

    vectors: Frames
    """What the patterns describe."""
    cues: Array
    groups: Array
    motions: Array
    objections: Array
    """``(frames, phonemes)``: what the rules take from each score."""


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

    def discriminants(self, means: Array) -> Discriminants:
        """The patterns with other means, each phoneme's parts moving with it."""
        shifts = np.repeat(means - self.gaussians.means, self._patterns.parts, axis=0)
        moved = self._parts.with_means(self._parts.means + shifts)
        return Discriminants(moved, self._patterns.prior_weight)

    def analyze(self, spectra: Frames) -> Analysis:
        """The primary and the secondary segmentation, and the rules for unvoiced sounds."""
        settings, phoneme_set = self._settings, self.phoneme_set
        cues = frame_cues(kernel_input(spectra))
        groups = smoothest_labels(self._groups(cues[:, :CHANGE])[:, :, None], _GROUP_COSTS)
        motions = frame_motions(
            cues,
            groups == Group.VOICED,
            settings.stationary_db * self._shift_ms / 10,
            settings.transient_db * self._shift_ms / 10,
            max(1, round(settings.long_transient_ms / self._shift_ms)),
            settings.dip_db,
        )
        against = (groups[:, None] != phoneme_set.groups).astype(np.float64)
        against[np.ix_(motions >= Motion.LONG_TRANSIENT, phoneme_set.is_vowel)] = (
            settings.consonant_cues
        )
        for start, stop in pairwise(run_edges(groups).tolist()):
            if groups[start] not in (Group.SILENCE, Group.VOICED):
                best, second = unvoiced_candidates(
                    groups[start],
                    (stop - start) * self._shift_ms,
                    start > 0 and groups[start - 1] == Group.SILENCE,
                    cues[start, CHANGE],
                    cues[start:stop, HIGH].mean(),
                )
                kinds = phoneme_set.unvoiced
                doubts = np.where(kinds == best, 0, np.where(kinds == second, 0.25, 0.5))
                against[start:stop] = np.where(kinds < 0, 1, doubts)
        objections = settings.firmness * against
        steady = (motions == Motion.STATIONARY) | (motions == Motion.QUASI_STATIONARY)
        objections[np.ix_(steady, phoneme_set.is_voiced_consonant)] += settings.vowel_rejection
        vectors = stack(spectra, self._patterns.context, STRIDE) @ self._projection
        return Analysis(vectors, cues, groups, motions, objections)

    def transcribe(self, analysis: Analysis, speaker: Discriminants | None = None) -> Segments:
        """The string of segments, by the common patterns or by those of one ``speaker``."""
        settings, phoneme_set = self._settings, self.phoneme_set
        parts = (speaker or self._own)(analysis.vectors).reshape(*analysis.objections.shape, -1)
        if settings.bayes == "voiced":
            parts[:, phoneme_set.is_glide] = Discriminants.UNLIKELY
            parts -= parts.max(axis=(1, 2), keepdims=True)
            # Within a class that the rules chose, the commonest phoneme stands for all.
            parts[:, ~phoneme_set.is_voiced] = self._priors[~phoneme_set.is_voiced, None]
        parts -= analysis.objections[:, :, None]
        scores = parts.max(axis=2)
        if settings.boundaries == "rules":
            edges = _portions(analysis)
            pooled = np.add.reduceat(scores, edges[:-1])[:, :, None]
            labels = np.repeat(smoothest_labels(pooled, self._costs), np.diff(edges))
        else:
            labels = smoothest_labels(parts, self._costs)
        labels = smoothed(labels, scores, round(settings.shortest_ms / self._shift_ms), phoneme_set)
        return rewritten(
            self._segments(labels, scores),
            phoneme_set,
            settings.bayes == "voiced",
            self._kept_silence_ms,
        )

    def _divided(self, labels: Array) -> Array:
        """The edges of the segments: runs of one label, and equal parts of a long voiced one."""
        edges, longest = run_edges(labels), self._settings.longest_ms / self._shift_ms
        if not longest:
            return edges
        starts = []
        for start, stop in pairwise(edges.tolist()):
            is_voiced = self.phoneme_set.is_voiced[labels[start]]
            count = ceil((stop - start) / max(longest, 1)) if is_voiced else 1
            starts += [start + (stop - start) * part // count for part in range(count)]
        return np.array([*starts, len(labels)])

    def _segments(self, labels: Array, scores: Array) -> Segments:
        edges = self._divided(labels)
        lengths, first = np.diff(edges), labels[edges[:-1]]
        means = np.add.reduceat(scores, edges[:-1]) / lengths[:, None]
        rows = np.arange(len(first))
        best = means[rows, first]
        means[rows, first] = -np.inf
        second = means.argmax(axis=1)
        lead = np.maximum(best - means[rows, second], 0)
        confidence = 1 / (1 + np.exp(-lead / self._settings.temperature))
        return Segments(first, second, confidence, edges, lengths * self._shift_ms)


def _portions(analysis: Analysis) -> Array:
    """Edges where the group or the stationarity changes; a short transient is shared out."""
    kinds = analysis.groups + len(Group) * (analysis.motions + 1)
    edges = run_edges(kinds)
    passing = np.flatnonzero(analysis.motions[edges[:-1]] == Motion.TRANSIENT)
    for run in passing.tolist():
        start, stop = edges[run : run + 2].tolist()
        sides = [at for at in (start - 1, stop) if 0 <= at < len(kinds)]
        sides = [at for at in sides if analysis.groups[at] == Group.VOICED]
        if sides:
            middle = (start + stop) // 2
            kinds[start:middle], kinds[middle:stop] = kinds[sides[0]], kinds[sides[-1]]
    return run_edges(kinds)
