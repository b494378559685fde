"""A hybrid of neural networks and whole-word HMMs, combined with the templates of ``dtw``."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ...arrays import Array, Arrays, Frames, evenly_spaced
from ...decision import ConfidenceKind, Decision
from ...features.endpoints import Endpoints
from ...features.front_end import FrontEnd
from ...features.mel import Mel
from ...packing import Packed
from ...recognizer import Alignment, Matcher, Search
from ...settings import Settings
from ...training import FEATURES, Context, Step, Streams
from ..dtw.recognizer import TemplateMatcher, WarpedTemplates
from .augmentation import Perturbation, warp_matrix
from .fitting import Network, fit_weights, network_input
from .self_training import SelfTraining, most_confident, similar_clips, word_posteriors
from .tdnn import STRIDE, Pass
from .training import SPECTRUM, TrainNetwork, networks_of, rehearsal_of


class Fusion(Settings):
    """How the costs of the networks and of the templates are combined."""

    templates: float = Field(3.0, ge=0)
    """The weight of the DTW distance, beside the networks' negative log posterior per frame."""
    neighbours: int = Field(2, ge=1)
    """A word's DTW distance is the mean over this many of its nearest templates."""
    half_trust_clips: float = Field(10.0, ge=0)
    """The networks' weight is n / (n + this), where n is the mean number of training clips of a
    word."""
    warp: float = Field(0.05, ge=0, le=0.4)
    """Posteriors are averaged over the test clip and two copies whose frequency axis is warped this
    far up and down (test-time VTLP)."""


class WordNetwork(WarpedTemplates):
    """Endpoint-free Viterbi scores of a time-delay network, plus template distances."""

    confidence_kind: ClassVar[ConfidenceKind] = "ratio"
    version: ClassVar[int] = 5
    compatible_since: ClassVar[int | None] = 1
    takes_any_features: ClassVar[bool] = False

    features: Mel = Mel(rate_hz=8000)
    spectrum: Mel = Mel(
        kind="filterbank",
        bands=32,
        low_hz=60,
        floor_db=80,
        deltas=0,
        endpoints=Endpoints(margin_ms=150),
    )
    network: Network = Network()
    perturbation: Perturbation = Perturbation()
    fusion: Fusion = Fusion()
    self_training: SelfTraining = SelfTraining()

    @model_validator(mode="after")
    def _streams_fit(self) -> Self:
        if (self.spectrum.kind, self.spectrum.deltas) != ("filterbank", 0):
            raise ValueError('spectrum needs kind = "filterbank" and deltas = 0')
        if self.spectrum.frame_shift_ms != self.features.frame_shift_ms:
            raise ValueError("spectrum and features need the same frame_shift_ms")
        return self

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        return {**super().front_ends(rate_hz), SPECTRUM: self.spectrum.at_rate(rate_hz)}

    def test_streams(self) -> tuple[str, ...]:
        return (FEATURES, SPECTRUM)

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        network = TrainNetwork(
            network=self.network,
            perturbation=self.perturbation,
            shift_s=self.features.frame_shift_ms / 1000,
            rehearsal=adapt,
        )
        return [*super().training_steps(adapt), network]

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        return NetworkMatcher(self, model, context)


class NetworkMatcher(Matcher):
    def __init__(self, settings: WordNetwork, model: Arrays, context: Context) -> None:
        self._settings = settings
        self._templates = TemplateMatcher(
            model, settings.normalization, settings.matching, len(context.vocabulary)
        )
        self._networks = list(zip(networks_of(model), settings.network.mean_removal, strict=True))
        self._rehearsal = rehearsal_of(model)
        self._words = model["known_words"]
        clips = float(model["clips_a_word"])
        self._trust = clips / (clips + settings.fusion.half_trust_clips)
        self._seed = context.seed

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        posteriors = [self._log_posteriors(clip[SPECTRUM]) for clip in clips]
        return self._joined(self._template_costs(clips, search), posteriors)

    def adapted(self, clips: Sequence[Streams], search: Search) -> Matcher:
        adapted = copy(self)
        posteriors = [self._log_posteriors(clip[SPECTRUM]) for clip in clips]
        first_pass = self._joined(self._template_costs(clips, search), posteriors)
        adapted._templates = self._templates.normalized_for(clips, first_pass)
        if self._settings.self_training.rounds and len(clips) > 1:
            sample = evenly_spaced(len(clips), self._settings.self_training.sample)
            adapted._train_on([clips[i] for i in sample], [posteriors[i] for i in sample])
        return adapted

    def alignment(self, clip: Streams, word: int) -> Alignment | None:
        return self._templates.alignment(clip, word)

    def _train_on(self, clips: Sequence[Streams], posteriors: Sequence[Array]) -> None:
        from .viterbi import best_classes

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
                posteriors = [self._log_posteriors(clip[SPECTRUM]) for clip in clips]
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
            self._networks = [
                (
                    fit_weights(weights, guessed, share, network, settings.perturbation, random),
                    share,
                )
                for weights, share in self._networks
            ]

    def _template_costs(self, clips: Sequence[Streams], search: Search) -> Array:
        fusion = self._settings.fusion
        costs = self._templates.costs(clips, Search(fusion.neighbours, search.short_lists))
        return Decision(k=fusion.neighbours).decide(costs).scores

    def _joined(self, distances: Array, posteriors: Sequence[Array]) -> Array:
        from .viterbi import word_scores

        states, weight = self._settings.network.states, self._settings.fusion.templates
        heard = np.full(distances.shape, np.inf)
        heard[:, self._words] = [-word_scores(own, states) / len(own) for own in posteriors]
        costs = self._trust * heard + (weight * distances if weight else 0)
        return np.asarray(costs, np.float32)

    def _log_posteriors(self, spectrum: Frames) -> Array:
        # A clip too short to pass through every other state is slowed down until it can.
        least = STRIDE * (self._settings.network.states + 1) // 2 + STRIDE
        spectrum = spectrum.repeat(-(-least // len(spectrum)), axis=0)
        reach, cepstra = self._settings.fusion.warp, self._settings.network.cepstra
        stretches = sorted({-reach, 0.0, reach})
        views = Packed.of([spectrum @ warp_matrix(spectrum.shape[1], w) for w in stretches])
        outputs = sum(
            Pass(weights, network_input(views, share, cepstra)).log_posteriors
            for weights, share in self._networks
        )
        by_view = np.reshape(outputs, (len(views), -(-len(spectrum) // STRIDE), -1))
        return np.asarray(by_view.sum(axis=0) / (len(views) * len(self._networks)))
