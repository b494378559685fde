"""The steps that turn each word's projected clips into templates."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from ...arrays import Arrays, Frames
from ...clustering.kmeans import Clustering, cluster, refine
from ...clustering.template_set import Templates
from ...columns import Columns, ColumnStep
from ...features.projection import Projection
from ...matching.warping import Warping
from ...packing import Packed
from ...training import FEATURES, Context, Statistics, Step
from .spaces import FixedLength, space_of


class ClusterTemplates(ColumnStep):
    """Clusters each word's projected clips."""

    stage: ClassVar[str] = "cluster"
    batching: ClassVar[Literal["words"]] = "words"

    unit_length: bool
    clustering: Clustering
    comparison: Warping | FixedLength

    def clips_per_word(self) -> int | None:
        return self.clustering.most_clips

    def split_for_folds(self, fewest_clips: int) -> tuple[Step, Step] | None:
        settings = self.clustering
        if (
            not settings.count
            or settings.centre != "average"
            or fewest_clips <= settings.sample_size
        ):
            return None
        return SeedTemplates(**dict(self)), RefineTemplates(**dict(self))

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        groups = clips.by_word(context.vocabulary).items()
        return Templates.statistics({word: self._centres(model, word, own) for word, own in groups})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        return model | Templates.arrays(statistics)

    def _centres(self, model: Arrays, word: int, clips: Columns) -> Sequence[Frames]:
        patterns = self._patterns(model, clips)
        return cluster(patterns, space_of(self.comparison), self.clustering).centres

    def _patterns(self, model: Arrays, clips: Columns) -> Packed:
        projection = Projection.of(model, self.unit_length, clips.speakers)
        return space_of(self.comparison).patterns(projection.batch(clips.streams[FEATURES]))


class SeedTemplates(ClusterTemplates):
    """The first half of clustering, which sees only a sample of each word's clips."""

    def _centres(self, model: Arrays, word: int, clips: Columns) -> Sequence[Frames]:
        patterns = self._patterns(model, clips.sample(self.clustering.sample_size))
        once = self.clustering.model_copy(update={"averaging_passes": 1})
        return cluster(patterns, space_of(self.comparison), once).centres


class RefineTemplates(ClusterTemplates):
    """The second half, which assigns all the clips to the model's templates and averages them."""

    def _centres(self, model: Arrays, word: int, clips: Columns) -> Sequence[Frames]:
        known = Templates.of(model)
        seeds = known.patterns.take(np.flatnonzero(known.words == word))
        if not seeds:  # None of the sampled clips held speech.
            return super()._centres(model, word, clips)
        space, passes = space_of(self.comparison), self.clustering.averaging_passes
        return refine(self._patterns(model, clips), seeds, space, passes).centres
