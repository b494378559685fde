"""Cepstral mean and variance normalisation (CMVN), and applying it together with LDA."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ..arrays import Array, Arrays, Frames
from ..columns import Columns, ColumnStep
from ..lazy import LazyModule
from ..packing import Packed
from ..settings import Settings
from ..training import FEATURES, Context, Example, Statistics, Step
from .speaker_cmvn import Spoken, WordMoments, speaker_cmvn

if TYPE_CHECKING:
    from . import products, projection_kernels
else:
    products = LazyModule(".products", __package__)
    projection_kernels = LazyModule(".projection_kernels", __package__)

# With this many clips of every word, a few more do not move the global mean and variance.
_ENOUGH_CLIPS = 128


class Normalization(Settings):
    """How frames are normalised before they are compared."""

    standardize: bool = True
    """Whether to apply mean and variance normalisation (CMVN), estimated on the training part.
    Under --adapt it is estimated for each speaker."""
    unit_length: bool = True
    """Whether to scale every frame to length 1 at the end, so that only its direction counts."""


@dataclass(frozen=True)
class Projection:
    """``frames -> CMVN -> stacking -> LDA -> unit length``, as a model has fitted it."""

    mean: Array
    """``(dims,)``, or ``(clips, dims)`` for a batch whose speakers differ."""
    deviation: Array
    matrix: Array | None = None
    unit_length: bool = False
    words: WordMoments | None = None

    @classmethod
    def of(
        cls,
        model: Arrays,
        unit_length: bool = False,
        speaker: ArrayLike | None = None,
    ) -> Self:
        """The model's projection, with per-speaker CMVN where it has the training speakers'.

        ``speaker`` is one training speaker, or that of each clip in a batch.
        """
        mean, deviation = model["mean"], model["deviation"]
        if speaker is not None and "speaker_means" in model:
            rows = np.asarray(speaker)
            mean, deviation = model["speaker_means"][rows], model["speaker_deviations"][rows]
        return cls(mean, deviation, model.get("discriminant"), unit_length, WordMoments.of(model))

    def for_speaker(
        self, clips: Sequence[Frames], scores: Array | None = None, tolerance: float = 0.0
    ) -> Self:
        """The same projection, with per-speaker CMVN from these clips.

        Args:
            clips: One speaker's frames.
            scores: ``(clips, words)`` costs from a first pass without adaptation. Without them the
                clips are taken to hold the training part's mix of words, which harms if they are
                many takes of a few words.
            tolerance: How much bias from the words to leave in, as for ``speaker_cmvn``.
        """
        packed, speakers = Packed.of(clips), np.zeros(len(clips), np.intp)
        if scores is None:
            scores = np.full((len(clips), 1), np.inf)
        guesses = np.where(np.isfinite(scores).any(axis=1), scores.argmin(axis=1), -1)
        spoken = Spoken(speakers, guesses, packed.lengths, scores.shape[1])
        sums = projection_kernels.grouped_sums(packed.frames, packed.offsets, speakers, 1)
        means, deviations = speaker_cmvn(
            sums, spoken, self.words, self.mean, self.deviation, tolerance
        )
        return replace(self, mean=means[0], deviation=deviations[0])

    def __call__(self, frames: Frames) -> Frames:
        return self.batch([frames]).frames

    def batch(self, clips: Sequence[Frames]) -> Packed:
        """Project many clips in one call. A clip's frames do not depend on the others."""
        packed = Packed.of(clips)
        if self.matrix is None:
            frames = self.stacked(packed, 0)
        else:
            matrix, width = products.in_lanes(self.matrix), self.matrix.shape[1]
            frames = projection_kernels.projected(*self._operands(packed), matrix, width)
        if self.unit_length:
            projection_kernels.scale_to_unit_length(frames)
        return Packed(frames, packed.offsets)

    def stacked(self, clips: Packed, reach: int) -> Frames:
        """The frames after CMVN alone, each joined with ``reach`` neighbours to either side."""
        return projection_kernels.stacked(*self._operands(clips), reach)

    def _operands(self, clips: Packed) -> tuple[Array, Array, Array, Array]:
        moments = np.empty((2, len(clips), clips.frames.shape[1]), np.float32)
        moments[0], moments[1] = self.mean, self.deviation
        return clips.frames, clips.offsets, moments[0], moments[1]


def project_examples(model: Arrays, examples: Sequence[Example], unit_length: bool) -> Packed:
    """Project training clips, each with its own speaker's CMVN where the model has that."""
    projection = Projection.of(model, unit_length, [example.speaker for example in examples])
    return projection.batch([example.streams[FEATURES] for example in examples])


class Standardize(ColumnStep):
    """Fits global CMVN, and with ``per_speaker`` each training speaker's and each word's too."""

    version: ClassVar[int] = 2
    compatible_since: ClassVar[int | None] = 1
    stage: ClassVar[str] = "normalize"
    batching: ClassVar[Literal["clips"]] = "clips"

    enabled: bool = True
    per_speaker: bool = False
    stream: str = Field(FEATURES)

    def streams(self) -> tuple[str, ...]:
        return (self.stream,)

    def split_for_folds(self, fewest_clips: int) -> tuple[Step, Step | None] | None:
        if fewest_clips < _ENOUGH_CLIPS:
            return None
        return self, self if self.per_speaker else None

    def collect_columns(self, model: Arrays, clips: Columns, context: Context) -> Statistics:
        if not clips:
            return Statistics()
        packed, speakers = clips.streams[self.stream], clips.speakers
        sums_by = partial(projection_kernels.grouped_sums, packed.frames, packed.offsets)
        total = sums_by(np.zeros(len(clips), np.intp), 1)[0]
        rows: Arrays = {}
        if self.per_speaker:
            words = np.array([context.vocabulary.index.get(word, -1) for word in clips.words])
            rows["spoken"] = np.column_stack([speakers, words, packed.lengths]).astype(np.int32)
            for name, labels in (("speaker", speakers), ("word", words)):
                rows[name], groups = np.unique(labels, return_inverse=True)
                rows[f"{name}_sums"] = sums_by(groups, len(rows[name]))
        return Statistics({"total": total}, rows)

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        count, total, squares = statistics.sums["total"]
        mean = total / count
        variance = np.maximum(squares / count - mean**2, 0)
        deviation = np.where(variance > 1e-12 * (1 + mean**2), np.sqrt(variance), 1)
        if not self.enabled:
            mean, deviation = np.zeros_like(mean), np.ones_like(mean)
        fitted = {"mean": mean.astype(np.float32), "deviation": deviation.astype(np.float32)}
        if self.per_speaker:
            rows = statistics.rows
            listed = rows["word"] >= 0
            words, groups = np.unique(rows["word"][listed], return_inverse=True)
            sums = _added(rows["word_sums"][listed], groups, len(words))
            known = WordMoments.fitted(words, sums, count[0], mean, deviation)
            sums = _added(rows["speaker_sums"], rows["speaker"], context.speaker_count)
            speakers, said, frames = rows["spoken"].T
            spoken = Spoken(speakers, said, frames, len(context.vocabulary))
            means, deviations = speaker_cmvn(sums, spoken, known, mean, deviation)
            fitted |= {"speaker_means": means, "speaker_deviations": deviations, **known.arrays()}
        return model | fitted


def _added(sums: Array, groups: Array, count: int) -> Array:
    totals = np.zeros((count, *sums.shape[1:]))
    np.add.at(totals, groups, sums)
    return totals
