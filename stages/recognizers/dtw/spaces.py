"""The two ways to compare templates: with time warping, and stretched to one length."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from pydantic import Field

from ...arrays import Array, Frames
from ...clustering.kmeans import unwarped_averages
from ...lazy import LazyModule
from ...matching.warping import Warping
from ...packing import Packed
from ...settings import Settings

if TYPE_CHECKING:
    from ...matching import bank, paths
else:
    bank = LazyModule("...matching.bank", __package__)
    paths = LazyModule("...matching.paths", __package__)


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

    def patterns(self, clips: Packed) -> Packed:
        return clips

    def bank(self, templates: Sequence[Frames]) -> Bank:
        return bank.TemplateBank(templates, self.warping)

    def pairwise(self, patterns: Sequence[Frames]) -> Array:
        return bank.pairwise_distances(patterns, self.warping)

    def distances(self, patterns: Sequence[Frames], centres: Sequence[Frames]) -> Array:
        return bank.distances_to_few(patterns, centres, self.warping)

    def averages(
        self, patterns: Sequence[Frames], assignment: Array, centres: Sequence[Frames]
    ) -> Sequence[Frames]:
        return paths.warped_averages(patterns, assignment, centres, self.warping)

    def path(self, query: Frames, template: Frames) -> Array:
        return paths.warp_paths([query], template, self.warping)[0]


class FixedLength(Settings):
    """Comparison without warping: every clip is stretched evenly to the same length."""

    frames: int = Field(10, ge=1, le=1000)
    """The number of frames in that length. Each is the mean of its share of the clip."""

    def patterns(self, clips: Packed) -> Packed:
        from .fixed_kernels import stretched

        frames = stretched(clips.frames, clips.offsets, self.frames)
        return Packed(frames, self.frames * np.arange(len(clips) + 1))

    def bank(self, templates: Sequence[Frames]) -> Bank:
        return _FlatBank(templates)

    def pairwise(self, patterns: Sequence[Frames]) -> Array:
        return self.distances(patterns, patterns)

    def distances(self, patterns: Sequence[Frames], centres: Sequence[Frames]) -> Array:
        return _FlatBank(centres).distances(patterns)

    def averages(
        self, patterns: Sequence[Frames], assignment: Array, centres: Sequence[Frames]
    ) -> Sequence[Frames]:
        return unwarped_averages(patterns, assignment, centres)

    def path(self, query: Frames, template: Frames) -> Array:
        return np.repeat(np.arange(self.frames)[:, None], 2, axis=1)


class _FlatBank:
    """The mean squared distance a frame, by one matrix product."""

    def __init__(self, templates: Sequence[Frames]) -> None:
        from ...features.products import in_lanes

        self._frames = len(templates[0])
        flat = Packed.of(templates).frames.reshape(len(templates), -1)
        self._centre = flat.mean(axis=0)
        flat = flat - self._centre
        self._templates, self._squares = in_lanes(flat.T), np.square(flat).sum(axis=1)

    def distances(self, queries: Sequence[Frames], wanted: Array | None = None) -> Array:
        from .fixed_kernels import squared_distances

        flat = Packed.of(queries).frames.reshape(len(queries), -1) - self._centre
        return squared_distances(flat, self._templates, self._squares) / np.float32(self._frames)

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
