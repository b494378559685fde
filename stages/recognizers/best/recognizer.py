"""A hybrid of neural networks and whole-word HMMs, combined with the templates of ``dtw``."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

from pydantic import model_validator

from ...arrays import Arrays
from ...decision import ConfidenceKind
from ...features.endpoints import Endpoints
from ...features.front_end import FrontEnd
from ...features.mel import Mel
from ...recognizer import Matcher
from ...training import FEATURES, Context, Step
from ..dtw.recognizer import TemplateMatcher, WarpedTemplates
from .augmentation import Perturbation
from .self_training import SelfTraining
from .settings import Fusion, Network
from .training import SPECTRUM, TrainNetwork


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
        from .matcher import NetworkMatcher, Plan

        words = len(context.vocabulary)
        templates = TemplateMatcher(model, self.normalization, self.matching, words)
        plan = Plan(self.network, self.perturbation, self.fusion, self.self_training)
        return NetworkMatcher(plan, templates, model, context.seed)
