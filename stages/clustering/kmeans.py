"""Modified K-means (Wilpon and Rabiner, 1985), over any distance.

All patterns start in one cluster. The widest cluster is split at its two most distant members,
patterns are reassigned and centres recomputed until nothing moves, and so on until there are
enough clusters or none is too wide.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal, Protocol

import numpy as np
from pydantic import Field

from ..arrays import Array, Frames, evenly_spaced
from ..lazy import LazyModule
from ..packing import Packed
from ..settings import Settings

if TYPE_CHECKING:
    from . import partition_kernels
else:
    partition_kernels = LazyModule(".partition_kernels", __package__)


class Space(Protocol):
    """A distance between patterns and, to go with it, a way to average them."""

    def pairwise(self, patterns: Sequence[Frames]) -> Array:
        """``(patterns, patterns)``, row as the query; infinite where there is no path."""

    def distances(self, patterns: Sequence[Frames], centres: Sequence[Frames]) -> Array:
        """``(patterns, centres)``."""

    def averages(
        self, patterns: Sequence[Frames], assignment: Array, centres: Sequence[Frames]
    ) -> Sequence[Frames]:
        """The mean of each cluster's patterns, aligned to its centre. An empty one keeps that."""


class Clustering(Settings):
    """How modified K-means reduces each word's clips to templates."""

    version: ClassVar[int] = 2

    count: int = Field(12, ge=0)
    """Each word gets at most this many templates. 0 makes every training clip a template."""
    clips_each: int = Field(1, ge=1)
    """A cluster of fewer clips is merged into the others, so that odd clips make no template."""
    threshold: float = Field(0.0, ge=0)
    """Splitting stops once no cluster is wider than this. With 0 it always goes on to count."""
    min_count: int = Field(1, ge=1)
    """Each word gets at least this many templates when a threshold is set."""
    split: Literal["total", "average", "largest"] = "total"
    """How a cluster's width is measured: by the total or the average distance to its centre, or by
    the largest distance within it."""
    centre: Literal["average", "medoid", "minimax"] = "average"
    """A cluster's template is the warped average of its members, or the member with the least total
    distance (medoid) or the least largest distance (minimax) to the others."""
    averaging_passes: int = Field(2, ge=1, le=20)
    """How many times the members are aligned to their average and averaged again."""
    sample: int = Field(128, ge=2)
    """If a word has more clips than this, only this many are clustered and the rest are assigned to
    the nearest centre, so that the cost grows linearly."""

    @property
    def sample_size(self) -> int:
        return max(self.sample, self.count)

    @property
    def most_clips(self) -> int | None:
        """How many clips of a word are worth loading: more would hardly move the averages."""
        return 16 * self.sample_size if self.count else None


@dataclass(frozen=True)
class Clusters:
    centres: Sequence[Frames]
    assignment: Array
    """Each pattern's cluster."""


def cluster(patterns: Sequence[Frames], space: Space, settings: Clustering) -> Clusters:
    """Reduce one word's patterns to at most ``settings.count`` centres."""
    if settings.clips_each > 1:
        most = max(1, len(patterns) // settings.clips_each)
        settings = settings.model_copy(update={"count": min(settings.count, most)})
    if settings.count == 0 or (len(patterns) <= settings.count and settings.threshold == 0):
        return Clusters(patterns, np.arange(len(patterns)))
    chosen = evenly_spaced(len(patterns), settings.sample_size)
    sample = patterns if len(chosen) == len(patterns) else _some(patterns, chosen)
    distances = space.pairwise(sample)
    heads, assignment = partition(distances, settings)
    if settings.clips_each > 1:
        heads, assignment = _without_small(distances, heads, assignment, settings.clips_each)
    centres = _some(sample, heads)
    passes = settings.averaging_passes if settings.centre == "average" else 0
    if len(sample) == len(patterns):
        return _averaged(patterns, assignment, centres, space, passes)
    seeds = _averaged(sample, assignment, centres, space, min(passes, 1)).centres
    return refine(patterns, seeds, space, passes)


def _without_small(
    distances: Array, heads: Array, assignment: Array, least: int
) -> tuple[Array, Array]:
    """Give the members of small clusters to the nearest of the others. The largest always stays."""
    sizes = np.bincount(assignment, minlength=len(heads))
    kept = sizes >= min(least, sizes.max())
    nearest = distances[:, heads[kept]].argmin(axis=1)
    return heads[kept], np.where(kept[assignment], kept.cumsum()[assignment] - 1, nearest)


def refine(
    patterns: Sequence[Frames], seeds: Sequence[Frames], space: Space, passes: int
) -> Clusters:
    """Assign every pattern to the nearest of a sample's centres, and average so many times."""
    return _averaged(
        patterns, space.distances(patterns, seeds).argmin(axis=1), seeds, space, passes
    )


def _averaged(
    patterns: Sequence[Frames],
    assignment: Array,
    centres: Sequence[Frames],
    space: Space,
    passes: int,
) -> Clusters:
    for _ in range(passes):
        centres = space.averages(patterns, assignment, centres)
    return Clusters(centres, assignment)


def partition(distances: Array, settings: Clustering) -> tuple[Array, Array]:
    """The member at the centre of each cluster, and each pattern's cluster."""
    return partition_kernels.split_clusters(
        np.array(distances, np.float64, order="C"),
        settings.count,
        settings.min_count,
        settings.threshold,
        partition_kernels.MEASURES[settings.split],
        settings.centre == "minimax",
    )


def unwarped_averages(
    patterns: Sequence[Frames], assignment: Array, centres: Sequence[Frames]
) -> Sequence[Frames]:
    """``Space.averages`` for patterns that all have one shape."""
    members = (assignment == np.arange(len(centres))[:, None]).astype(np.float64)
    flat = Packed.of(patterns).frames.reshape(len(patterns), -1)
    counts = members.sum(axis=1, keepdims=True)
    means = (members @ flat / np.maximum(counts, 1)).astype(np.float32)
    return [
        mean.reshape(centre.shape) if count else centre
        for mean, centre, count in zip(means, centres, counts.ravel().tolist(), strict=True)
    ]


def _some(patterns: Sequence[Frames], indices: Array) -> Sequence[Frames]:
    if isinstance(patterns, Packed):
        return patterns.take(indices)
    return [patterns[index] for index in indices.tolist()]
