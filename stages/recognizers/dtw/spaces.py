"""The two ways to compare templates: with time warping, and stretched to one length."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from pydantic import Field

from ... import matching
from ...arrays import Array, Frames
from ...matching.warping import Warping
from ...settings import Settings


class Bank(Protocol):
    def distances(self, queries: Sequence[Frames], wanted: Array | None = None) -> Array:
        """``(queries, templates)``; a query's row does not depend on the other queries."""

    def nearest(
        self,
        queries: Sequence[Frames],
        words: Array,
        neighbours: int,
        depth: int,
        wanted: Array | None = None,
    ) -> Array:
        """The same, but free to leave out what is not among the nearest of the leading words."""


@dataclass(frozen=True)
class WarpingSpace:
    """Patterns compared by dynamic time warping."""

    warping: Warping

    def pattern(self, frames: Frames) -> Frames:
        return frames

    def bank(self, templates: Sequence[Frames]) -> Bank:
        return matching.TemplateBank(templates, self.warping)

    def pairwise(self, patterns: Sequence[Frames]) -> Array:
        return matching.pairwise_distances(patterns, self.warping)

    def distances(self, patterns: Sequence[Frames], centres: Sequence[Frames]) -> Array:
        return matching.distances_to_few(patterns, centres, self.warping)

    def average(self, patterns: Sequence[Frames], centre: Frames) -> Frames:
        return matching.warped_average(patterns, centre, self.warping)

    def path(self, query: Frames, template: Frames) -> Array:
        return matching.warp_paths([query], template, self.warping)[0]


class FixedLength(Settings):
    """Comparison without warping: every clip is stretched evenly to the same length."""

    frames: int = Field(10, ge=1, le=1000)
    """The number of frames in that length. Each is the mean of its share of the clip."""

    def pattern(self, frames: Frames) -> Frames:
        edges = np.linspace(0, len(frames), self.frames + 1, dtype=np.float32)[:, None]
        starts = np.arange(len(frames), dtype=np.float32)
        overlap = np.maximum(np.minimum(edges[1:], starts + 1) - np.maximum(edges[:-1], starts), 0)
        return np.asarray(overlap @ frames * (self.frames / len(frames)), np.float32)

    def bank(self, templates: Sequence[Frames]) -> Bank:
        return _FlatBank(templates)

    def pairwise(self, patterns: Sequence[Frames]) -> Array:
        return self.distances(patterns, patterns)

    def distances(self, patterns: Sequence[Frames], centres: Sequence[Frames]) -> Array:
        return _FlatBank(centres).distances(patterns)

    def average(self, patterns: Sequence[Frames], centre: Frames) -> Frames:
        return np.asarray(np.mean(patterns, axis=0), np.float32)

    def path(self, query: Frames, template: Frames) -> Array:
        return np.repeat(np.arange(self.frames)[:, None], 2, axis=1)


class _FlatBank:
    """Mean squared distance a frame, by one matrix-vector product a query."""

    def __init__(self, templates: Sequence[Frames]) -> None:
        self._frames = len(templates[0])
        flat = np.stack(templates).reshape(len(templates), -1)
        self._centre = flat.mean(axis=0)
        self._templates = flat - self._centre
        self._squares = np.square(self._templates).sum(axis=1)

    def distances(self, queries: Sequence[Frames], wanted: Array | None = None) -> Array:
        distances = np.empty((len(queries), len(self._templates)), np.float32)
        for row, query in zip(distances, queries, strict=True):
            flat = query.ravel() - self._centre
            row[:] = self._squares + flat @ flat - 2 * (self._templates @ flat)
        return np.maximum(distances, 0) / np.float32(self._frames)

    def nearest(
        self,
        queries: Sequence[Frames],
        words: Array,
        neighbours: int,
        depth: int,
        wanted: Array | None = None,
    ) -> Array:
        return self.distances(queries)


def space_of(comparison: Warping | FixedLength) -> WarpingSpace | FixedLength:
    return WarpingSpace(comparison) if isinstance(comparison, Warping) else comparison
