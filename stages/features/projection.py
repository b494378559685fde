"""Cepstral mean and variance normalisation (CMVN), and applying it together with LDA."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from ..arrays import Array, Arrays, Frames, kernel_input
from ..settings import Settings
from ..training import FEATURES, Context, Example, Statistics, Step

# The weight of the global mean and variance, in frames, as the prior of a speaker's own.
SPEAKER_PRIOR_FRAMES = 200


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
    deviation: Array
    matrix: Array | None = None
    unit_length: bool = False

    @classmethod
    def of(cls, model: Arrays, unit_length: bool = False, speaker: int | None = None) -> Self:
        """The model's projection, for one training speaker where it has their moments."""
        mean, deviation = model["mean"], model["deviation"]
        if speaker is not None and "speaker_means" in model:
            mean, deviation = model["speaker_means"][speaker], model["speaker_deviations"][speaker]
        return cls(mean, deviation, model.get("discriminant"), unit_length)

    def for_speaker(self, clips: Sequence[Frames]) -> Self:
        """The same projection, with per-speaker CMVN from these clips."""
        mean, deviation = _map_smoothed(_moments(np.concatenate(clips)), self.mean, self.deviation)
        return replace(self, mean=mean, deviation=deviation)

    def __call__(self, frames: Frames) -> Frames:
        from . import frame_kernels

        frames = kernel_input(frames)
        reach = 0 if self.matrix is None else len(self.matrix) // len(self.mean) // 2
        frames = frame_kernels.standardized(frames, self.mean, self.deviation, reach)
        if self.matrix is not None:
            frames = frames @ self.matrix
        if self.unit_length:
            frame_kernels.scale_to_unit_length(frames)
        return frames


class Standardize(Step):
    """Fits global CMVN, and with ``per_speaker`` each training speaker's too."""

    stage: ClassVar[str] = "normalize"
    batching: ClassVar[Literal["clips"]] = "clips"

    enabled: bool = True
    per_speaker: bool = False
    stream: str = Field(FEATURES)

    def streams(self) -> tuple[str, ...]:
        return (self.stream,)

    def collect(self, model: Arrays, examples: Sequence[Example], context: Context) -> Statistics:
        clips: dict[int, list[Frames]] = {}
        for example in examples:
            speaker = example.speaker if self.per_speaker else 0
            clips.setdefault(speaker, []).append(example.streams[self.stream])
        if not clips:
            return Statistics()
        moments = [_moments(np.concatenate(frames)) for frames in clips.values()]
        return Statistics(rows={"speakers": np.array(list(clips)), "moments": np.stack(moments)})

    def update(self, model: Arrays, statistics: Statistics, context: Context) -> Arrays:
        moments = statistics.rows["moments"]
        count, total, squares = moments.sum(axis=0)
        mean = total / count
        variance = np.maximum(squares / count - mean**2, 0)
        deviation = np.where(variance > 1e-12 * (1 + mean**2), np.sqrt(variance), 1)
        if not self.enabled:
            mean, deviation = np.zeros_like(mean), np.ones_like(mean)
        fitted = {"mean": mean.astype(np.float32), "deviation": deviation.astype(np.float32)}
        if self.per_speaker:
            speakers = np.zeros((context.speaker_count, *moments.shape[1:]))
            np.add.at(speakers, statistics.rows["speakers"], moments)
            means, deviations = _map_smoothed(speakers.swapaxes(0, 1), mean, deviation)
            fitted |= {"speaker_means": means, "speaker_deviations": deviations}
        return model | fitted


def _moments(frames: Frames) -> Array:
    """``(3, dims)``: count, sum and sum of squares."""
    wide = frames.astype(np.float64)
    count = np.full(frames.shape[1], len(frames))
    return np.stack([count, wide.sum(axis=0), np.einsum("fd,fd->d", wide, wide)])


def _map_smoothed(moments: Array, mean: Array, deviation: Array) -> tuple[Array, Array]:
    count, total, squares = moments
    mean, deviation = mean.astype(np.float64), deviation.astype(np.float64)
    count = count + SPEAKER_PRIOR_FRAMES
    own_mean = (total + SPEAKER_PRIOR_FRAMES * mean) / count
    own_squares = (squares + SPEAKER_PRIOR_FRAMES * (deviation**2 + mean**2)) / count
    return own_mean.astype(np.float32), np.sqrt(own_squares - own_mean**2).astype(np.float32)
