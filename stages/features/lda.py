"""Linear discriminant analysis (LDA) of stacked frames, with word states as the classes."""

from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from pydantic import Field

from ..arrays import Array, Arrays
from ..columns import Columns, ColumnStep
from ..lazy import LazyModule
from ..matching.warping import Warping
from ..packing import Packed
from ..training import FEATURES, Context, Statistics, Step
from .projection import Projection

if TYPE_CHECKING:
    from ..matching import paths
else:
    paths = LazyModule("..matching.paths", __package__)

# Wide features, such as neural embeddings, already hold their context.
WIDEST_STACK = 512
_ALIGNMENT = Warping(step="symmetric2")


class Discriminant(ColumnStep):
    """Linear discriminant analysis (LDA) of stacked frames, with word states as the classes."""

    stage: ClassVar[str] = "project"
    batching: ClassVar[Literal["words"]] = "words"

    dims: int = Field(24, ge=0)
    """The number of dimensions to keep. 0 leaves LDA out."""
    context: int = Field(2, ge=0, le=20)
    """The number of frames that are stacked to either side of each frame."""
    states: int = Field(8, ge=1, le=100)
    """Each word's clips are aligned to their average, which is cut into this many states."""
    shrinkage: float = Field(0.1, gt=0)
    """This share of the mean variance is added to the diagonal of the within-class covariance. More
    is added when there are few training frames."""
    sample: int = Field(128, ge=1)
    """LDA is estimated from at most this many clips of each word."""
    min_clips: int = Field(3, ge=1)
    """LDA is left out when words have fewer training clips than this on average, because the
    within-class covariance would not show how takes differ."""

    def clips_per_word(self) -> int | None:
        # Clips without speech are left out only after they are loaded, so some are to spare.
        return 4 * self.sample

    def split_for_folds(self, fewest_clips: int) -> tuple[Step, None] | None:
        return (self, None) if fewest_clips >= max(self.sample, self.min_clips) else None

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        dims = len(model["mean"])
        reach = min(self.context, max(0, (WIDEST_STACK // dims - 1) // 2))
        scatter = np.zeros((dims * (2 * reach + 1),) * 2)
        sums: list[Array] = [np.zeros((0, len(scatter)))]
        counts: list[Array] = [np.zeros(0)]
        groups = clips.by_word(context.vocabulary).values()
        for group in groups:
            sample = group.sample(self.sample)
            packed, cmvn = sample.streams[FEATURES], Projection.of(model, True, sample.speakers)
            states = word_states(cmvn.batch(packed), self.states)
            stacked = cmvn.stacked(packed, reach)
            scatter += stacked.T @ stacked
            sums.append(np.eye(self.states, dtype=np.float32).take(states, axis=1) @ stacked)
            counts.append(np.bincount(states, minlength=self.states))
        rows = {"sums": np.concatenate(sums), "counts": np.concatenate(counts)}
        seen = {"words": np.array(len(groups)), "clips": np.array(sum(map(len, groups)))}
        return Statistics({"scatter": scatter, **seen}, rows)

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        if statistics.sums["clips"] < self.min_clips * statistics.sums["words"]:
            return model
        sums, counts = statistics.rows["sums"], statistics.rows["counts"]
        scatter = statistics.sums["scatter"]
        shrinkage = self.shrinkage + 4 * len(scatter) / max(counts.sum(), 1)
        matrix = discriminant_axes(scatter, sums, counts, shrinkage)[:, : self.dims]
        return model | {"discriminant": np.ascontiguousarray(matrix, np.float32)}


def word_states(clips: Packed, states: int) -> Array:
    """For the frames of all the clips in a row, the state of their average that each matches."""
    typical = clips[int(clips.lengths.argsort(kind="stable")[len(clips) // 2])]
    average = paths.warped_average(clips, typical, _ALIGNMENT)
    return np.asarray(paths.aligned_positions(clips, average, _ALIGNMENT) * states // len(average))


def discriminant_axes(scatter: Array, sums: Array, counts: Array, shrinkage: float) -> Array:
    """The LDA directions as columns, the most discriminant first.

    ``scatter`` is the sum of ``x xᵀ`` over all frames; ``sums`` and ``counts`` are per class.
    """
    total = max(counts.sum(), 1)
    explained = (sums / np.maximum(counts, 1)[:, None]).T @ sums / total
    mean = sums.sum(axis=0) / total
    within = scatter / total - explained
    within += shrinkage * (np.trace(scatter) / total / len(scatter) or 1) * np.eye(len(scatter))
    whiten = np.linalg.inv(np.linalg.cholesky(within)).T
    _, axes = np.linalg.eigh(whiten.T @ (explained - np.outer(mean, mean)) @ whiten)
    return np.asarray(whiten @ axes[:, ::-1])
