"""Modified K-means (Wilpon and Rabiner, 1985), over any distance.

All patterns start in one cluster. The widest cluster is split at its two most distant members,
patterns are reassigned and centres recomputed until nothing moves, and so on until there are
enough clusters or none is too wide.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from pydantic import Field

from ..arrays import Array, Frames, evenly_spaced
from ..settings import Settings

MAX_REASSIGNMENTS = 20


class Space(Protocol):
    """A distance between patterns and, to go with it, a way to average them."""

    def pairwise(self, patterns: Sequence[Frames]) -> Array:
        """``(patterns, patterns)``, row as the query; infinite where there is no path."""

    def distances(self, patterns: Sequence[Frames], centres: Sequence[Frames]) -> Array:
        """``(patterns, centres)``."""

    def average(self, patterns: Sequence[Frames], centre: Frames) -> Frames:
        """The mean of the patterns, each aligned to ``centre``."""


class Clustering(Settings):
    """How modified K-means reduces each word's clips to templates."""

    count: int = Field(12, ge=0)
    """Each word gets at most this many templates. 0 makes every training clip a template."""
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
    def most_clips(self) -> int | None:
        """How many clips of a word are worth loading: more would hardly move the averages."""
        return 16 * max(self.sample, self.count) if self.count else None


@dataclass(frozen=True)
class Clusters:
    centres: list[Frames]
    assignment: Array
    """Each pattern's cluster."""


def cluster(patterns: Sequence[Frames], space: Space, settings: Clustering) -> Clusters:
    """Reduce one word's patterns to at most ``settings.count`` centres."""
    if settings.count == 0 or (len(patterns) <= settings.count and settings.threshold == 0):
        return Clusters(list(patterns), np.arange(len(patterns)))
    chosen = evenly_spaced(len(patterns), max(settings.sample, settings.count))
    sample = [patterns[index] for index in chosen]
    heads, assignment = partition(space.pairwise(sample), settings)
    centres = [sample[head] for head in heads]
    if settings.centre == "average":
        centres = _averages(sample, assignment, centres, space)
    if len(sample) < len(patterns):
        assignment = space.distances(patterns, centres).argmin(axis=1)
    if settings.centre == "average":
        for _ in range(settings.averaging_passes - (len(sample) == len(patterns))):
            centres = _averages(patterns, assignment, centres, space)
    return Clusters(centres, assignment)


def partition(distances: Array, settings: Clustering) -> tuple[list[int], Array]:
    """The member at the centre of each cluster, and each pattern's cluster."""
    distances = _finite(distances)
    assignment = np.zeros(len(distances), np.intp)
    central = np.max if settings.centre == "minimax" else np.sum
    heads = _heads(distances, assignment, 1, central)
    while len(heads) < settings.count:
        members = [np.flatnonzero(assignment == index) for index in range(len(heads))]
        widths = [
            _width(distances, inside, head, settings.split)
            for inside, head in zip(members, heads, strict=True)
        ]
        widest = int(np.argmax(widths))
        if widths[widest] <= (settings.threshold if len(heads) >= settings.min_count else 0):
            break
        inside = members[widest]
        first, second = divmod(int(distances[np.ix_(inside, inside)].argmax()), len(inside))
        heads[widest] = int(inside[first])
        heads.append(int(inside[second]))
        for _ in range(MAX_REASSIGNMENTS):
            assignment = distances[:, heads].argmin(axis=1)
            assignment[heads] = np.arange(len(heads))
            previous, heads = heads, _heads(distances, assignment, len(heads), central)
            if heads == previous:
                break
    return heads, assignment


def _finite(distances: Array) -> Array:
    """Pairs without a path count as twice the farthest pair that has one."""
    reachable = np.isfinite(distances)
    far = 2 * distances.max(initial=0, where=reachable) or 1.0
    finite = np.where(reachable, np.maximum(distances, 0), far)
    np.fill_diagonal(finite, 0)
    return finite


def _heads(
    distances: Array, assignment: Array, count: int, central: Callable[..., Array]
) -> list[int]:
    spread = central(distances * (assignment[:, None] == assignment), axis=0)
    own = np.where(assignment == np.arange(count)[:, None], spread, np.inf)
    return [int(head) for head in own.argmin(axis=1)]


def _width(distances: Array, members: Array, head: int, split: str) -> float:
    if split == "largest":
        return float(distances[np.ix_(members, members)].max())
    total = float(distances[members, head].sum())
    return total if split == "total" else total / max(1, len(members) - 1)


def _averages(
    patterns: Sequence[Frames], assignment: Array, centres: Sequence[Frames], space: Space
) -> list[Frames]:
    averages = []
    for index, centre in enumerate(centres):
        members = [patterns[member] for member in np.flatnonzero(assignment == index).tolist()]
        averages.append(space.average(members, centre) if members else centre)
    return averages
