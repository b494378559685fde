"""Whole-word templates: clustered from the training clips, and matched by warping or without."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import ClassVar, Self

import numpy as np

from ...arrays import Array, Arrays
from ...clustering.kmeans import Clustering
from ...clustering.template_set import Templates
from ...decision import ConfidenceKind, Decision
from ...features.front_end import FrontEnd
from ...features.lda import Discriminant
from ...features.mel import Mel, MelUnlessGiven
from ...features.projection import Normalization, Projection, Standardize
from ...matching.warping import Warping
from ...packing import Packed
from ...recognizer import Alignment, Matcher, Recognizer, Search
from ...training import FEATURES, Context, Step, Streams
from .spaces import FixedLength, space_of
from .training import ClusterTemplates

# The first pass of adaptation scores a word by this many of its nearest templates.
_FIRST_PASS = Decision(k=2)
# Allowing for the recognised words also confirms the first pass's errors. For templates that costs
# more than a bias of up to about this size does.
_TOLERATED_BIAS = 0.06


class TemplateRecognizer(Recognizer):
    confidence_kind: ClassVar[ConfidenceKind] = "ratio"
    version: ClassVar[int] = 2
    compatible_since: ClassVar[int | None] = 1
    takes_any_features: ClassVar[bool] = True

    features: MelUnlessGiven = Mel()
    normalization: Normalization = Normalization()
    projection: Discriminant = Discriminant()
    templates: Clustering = Clustering()
    matching: Warping | FixedLength

    def front_ends(self, rate_hz: int) -> Mapping[str, FrontEnd]:
        return {FEATURES: self.features.at_rate(rate_hz)}

    def training_steps(self, adapt: bool) -> Sequence[Step]:
        standardize = self.normalization.standardize
        return [
            Standardize(enabled=standardize, per_speaker=adapt and standardize),
            *([self.projection] if self.projection.dims else []),
            ClusterTemplates(
                unit_length=self.normalization.unit_length,
                clustering=self.templates,
                comparison=self.matching,
            ),
        ]

    def matcher(self, model: Arrays, context: Context) -> Matcher:
        return TemplateMatcher(model, self.normalization, self.matching, len(context.vocabulary))


class WarpedTemplates(TemplateRecognizer):
    """Templates matched by dynamic time warping."""

    matching: Warping = Warping()


class FixedTemplates(TemplateRecognizer):
    """Templates of one length, compared frame by frame: cheap enough to preselect with."""

    matching: FixedLength = FixedLength()


class TemplateMatcher(Matcher):
    def __init__(
        self,
        model: Arrays,
        normalization: Normalization,
        comparison: Warping | FixedLength,
        word_count: int,
    ) -> None:
        self._projection = Projection.of(model, normalization.unit_length)
        self._adaptable = normalization.standardize
        self._space = space_of(comparison)
        self._templates = Templates.of(model)
        self._bank = self._space.bank(self._templates.patterns)
        self._word_count = word_count

    def costs(self, clips: Sequence[Streams], search: Search) -> Array:
        short_lists = search.short_lists
        wanted = None if short_lists is None else short_lists[:, self._templates.words]
        queries, words = self.patterns(clips), self._templates.words
        # Exact to the depth of the whole vocabulary, so that pruning changes no rank either.
        distances = self._bank.nearest(queries, words, search.neighbours, self._word_count, wanted)
        return self._templates.lowest_by_word(distances, self._word_count, search.neighbours)

    def adapted(self, clips: Sequence[Streams], search: Search) -> Self:
        """Recognise the clips once, and then apply per-speaker CMVN that allows for their words."""
        if not self._adaptable:
            return self
        costs = self.costs(clips, Search(_FIRST_PASS.k, search.short_lists))
        return self.normalized_for(clips, _FIRST_PASS.decide(costs).scores)

    def normalized_for(self, clips: Sequence[Streams], scores: Array) -> Self:
        """This matcher with the speaker's CMVN, given a first pass's ``(clips, words)`` costs."""
        adapted = copy(self)
        if self._adaptable:
            frames = [clip[FEATURES] for clip in clips]
            adapted._projection = self._projection.for_speaker(frames, scores, _TOLERATED_BIAS)
        return adapted

    def alignment(self, clip: Streams, word: int) -> Alignment | None:
        query = self.patterns([clip])[0]
        own = self._templates.words == word
        distances = np.where(own, self._bank.distances([query], own[None])[0], np.inf)
        if not np.isfinite(distances).any():
            return None
        template = self._templates.patterns[int(distances.argmin())]
        squares = np.square(query).sum(axis=1)[:, None] + np.square(template).sum(axis=1)
        frame_costs = np.maximum(squares - 2 * query @ template.T, 0)
        return Alignment(frame_costs, self._space.path(query, template))

    def patterns(self, clips: Sequence[Streams]) -> Packed:
        """The clips as they are compared with the templates."""
        return self._space.patterns(self._projection.batch([clip[FEATURES] for clip in clips]))
