"""The costs of ``best``: those of its networks and its templates, before and after adaptation."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Arrays, Frames, evenly_spaced
from ...decision import Decision
from ...packing import Packed
from ...recognizer import Alignment, Matcher, Search
from ...training import Streams
from ..dtw.recognizer import TemplateMatcher
from .augmentation import Labelled, Perturbation, warp_matrix
from .fitting import fit_weights, network_input
from .self_training import SelfTraining, most_confident, similar_clips, word_posteriors
from .settings import Fusion, Network
from .tdnn import STRIDE, Pass
from .training import SPECTRUM, networks_of, rehearsal_of
from .viterbi import best_classes, word_scores

# Test clips of one length go through the networks together, up to about this many frames.
_FRAMES_AT_ONCE = 1024


class Plan(NamedTuple):
    """The recogniser's settings that still matter once it is trained."""

    network: Network
    perturbation: Perturbation
    fusion: Fusion
    self_training: SelfTraining


class NetworkMatcher(Matcher):
    def __init__(
        self, settings: Plan, templates: TemplateMatcher, model: Arrays, seed: int
    ) -> None:
        self._settings = settings
        self._templates = templates
        self._networks = list(zip(networks_of(model), settings.network.mean_removal, strict=True))
        self._rehearsal = rehearsal_of(model)
        self._words = model["known_words"]
        clips = float(model["clips_a_word"])
        self._trust = clips / (clips + settings.fusion.half_trust_clips)
        self._seed = seed

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        posteriors = self._log_posteriors(clips)
        return self._joined(self._template_costs(clips, search), posteriors)

    def adapted(self, clips: Sequence[Streams], search: Search) -> Matcher:
        adapted = copy(self)
        posteriors = self._log_posteriors(clips)
        first_pass = self._joined(self._template_costs(clips, search), posteriors)
        adapted._templates = self._templates.normalized_for(clips, first_pass)
        if self._settings.self_training.rounds and len(clips) > 1:
            sample = evenly_spaced(len(clips), self._settings.self_training.sample)
            adapted._train_on([clips[i] for i in sample], [posteriors[i] for i in sample])
        return adapted

    def alignment(self, clip: Streams, word: int) -> Alignment | None:
        return self._templates.alignment(clip, word)

    def _train_on(self, clips: Sequence[Streams], posteriors: Sequence[Array]) -> None:
        settings, plan = self._settings, self._settings.self_training
        network = settings.network.model_copy(update={"rate": plan.rate, "max_epochs": plan.epochs})
        random = np.random.default_rng(self._seed)
        distances = self._template_costs(clips, Search())
        # Neighbours should be takes of the same word, so their number follows the takes.
        triples = len(clips) // (3 * len(self._words))
        count = min(plan.neighbours, triples)
        similar = similar_clips(self._templates.patterns(clips), count)
        # With few takes, further rounds would only choose the same clips again.
        for turn in range(min(plan.rounds, 1 + triples)):
            if turn:
                posteriors = self._log_posteriors(clips)
            costs = np.minimum(self._joined(distances, posteriors)[:, self._words], 1e6)
            guessed = []
            of_words = word_posteriors(costs, similar, plan.evenness)
            for index, word in most_confident(of_words, plan.share):
                spectrum = clips[index][SPECTRUM]
                classes = best_classes(posteriors[index], word, network.states)
                rows = np.arange(len(spectrum)) * len(classes) // len(spectrum)
                guessed.append((spectrum, classes[rows]))
            # Training clips are mixed in, or words that the speaker has not said would fade.
            rehearsed = random.permutation(len(self._rehearsal))[: max(len(guessed) // 2, 8)]
            guessed += [self._rehearsal[index] for index in rehearsed]
            labelled, perturbation = Labelled.of(guessed), settings.perturbation
            self._networks = [
                (fit_weights(weights, labelled, share, network, perturbation, random), share)
                for weights, share in self._networks
            ]

    def _template_costs(self, clips: Sequence[Streams], search: Search) -> Array:
        fusion = self._settings.fusion
        costs = self._templates.costs(clips, Search(fusion.neighbours, search.short_lists))
        return Decision(k=fusion.neighbours).decide(costs).scores

    def _joined(self, distances: Array, posteriors: Sequence[Array]) -> Array:
        states, weight = self._settings.network.states, self._settings.fusion.templates
        heard = np.full(distances.shape, np.inf)
        heard[:, self._words] = [-word_scores(own, states) / len(own) for own in posteriors]
        costs = self._trust * heard + (weight * distances if weight else 0)
        return np.asarray(costs, np.float32)

    def _log_posteriors(self, clips: Sequence[Streams]) -> list[Array]:
        # A clip too short to pass through every other state is slowed down until it can.
        least = STRIDE * (self._settings.network.states + 1) // 2 + STRIDE
        spectra = [clip[SPECTRUM] for clip in clips]
        spectra = [s if len(s) >= least else s.repeat(-(-least // len(s)), axis=0) for s in spectra]
        by_length: dict[int, list[int]] = {}
        for row, spectrum in enumerate(spectra):
            by_length.setdefault(len(spectrum), []).append(row)
        found: dict[int, Array] = {}
        for length, rows in by_length.items():
            size = 1 + _FRAMES_AT_ONCE // length
            for start in range(0, len(rows), size):
                group = rows[start : start + size]
                posteriors = self._of_one_length(np.array([spectra[row] for row in group]))
                found.update(zip(group, posteriors, strict=True))
        return [found[row] for row in range(len(clips))]

    def _of_one_length(self, spectra: Frames) -> Array:
        """Log posteriors of ``(clips, frames, bands)``. No product spans two of the clips."""
        count, length, bands = spectra.shape
        reach, cepstra = self._settings.fusion.warp, self._settings.network.cepstra
        warps = np.array([warp_matrix(bands, stretch) for stretch in sorted({-reach, 0.0, reach})])
        frames = (spectra[:, None] @ warps).astype(np.float32, copy=False).reshape(-1, bands)
        views = Packed(frames, np.arange(0, len(frames) + 1, length))
        outputs = sum(
            Pass(weights, network_input(views, share, cepstra, count), count).log_posteriors
            for weights, share in self._networks
        )
        by_view = np.reshape(outputs, (count, len(warps), -(-length // STRIDE), -1))
        return np.asarray(by_view.sum(axis=1) / (len(warps) * len(self._networks)))
