"""Augmentation of log filter-bank frames, cheap enough to draw afresh for every update."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pydantic import Field

from ...arrays import Array, Frames
from ...lazy import LazyModule
from ...packing import Packed
from ...settings import Settings

if TYPE_CHECKING:
    from . import input_kernels
else:
    input_kernels = LazyModule(".input_kernels", __package__)

DB = math.log(10) / 10
"""A decibel in the natural logarithm of power."""
_SHAPE_TERMS = 10
_SHAPE_DECAY = np.arange(1, _SHAPE_TERMS + 1) ** 0.7
_DRIFT_TERMS = 4
# What changes within a clip is drawn for this many moments of it.
_MOMENTS = 4
_LEAST_POWER = np.float32(1e-30)


class Labelled(NamedTuple):
    """Clips, and the class of each of their frames. Class 0 is silence."""

    clips: Packed
    classes: Array

    @staticmethod
    def of(pairs: Sequence[tuple[Frames, Array]]) -> "Labelled":
        classes = np.concatenate([own for _, own in pairs], dtype=np.int64)
        return Labelled(Packed.of([frames for frames, _ in pairs]), classes)


class Perturbation(Settings):
    """Data augmentation of the training clips. A value of 0 turns that kind off."""

    speed: float = Field(0.25, ge=0, le=1)
    """Tempo perturbation changes the tempo by at most this much, as a natural logarithm."""
    warp: float = Field(0.15, ge=0, le=0.4)
    """Vocal tract length perturbation (VTLP) stretches the frequency axis by at most this share."""
    bend: float = Field(0.1, ge=0, le=0.4)
    """A second frequency warp moves low and high formants in opposite directions, as an accent may,
    by at most this share."""
    drift: float = Field(0.025, ge=0, le=0.2)
    """Formants typically wander within a clip by this share of the bands."""
    channel_db: float = Field(4.0, ge=0)
    """A smooth random frequency response of this typical size imitates another microphone."""
    sway_db: float = Field(4.0, ge=0)
    """A further frequency response of this typical size varies within the clip."""
    noise: float = Field(0.6, ge=0, le=1)
    """This share of the clips gets coloured noise, 8 to 50 dB under their strongest band."""
    echo: float = Field(0.3, ge=0, le=1)
    """This share of the clips gets reverberation."""
    mask: float = Field(0.1, ge=0, le=0.5)
    """SpecAugment's frequency mask and time mask each hide at most this share of a clip."""
    crop: float = Field(0.2, ge=0, le=0.4)
    """At most this share of the word is cut from an end, to imitate an endpoint error."""

    def __call__(self, clips: Labelled, chosen: Array, random: np.random.Generator) -> Labelled:
        """Vary the chosen clips, each of which comes at a level of its own."""
        given, classes = clips
        count, bands = len(chosen), given.frames.shape[1]
        sources = self._sources(count, bands, random)
        gains = _smooth_curves((count, 1), bands, self.channel_db * DB, random)
        gains = gains + _smooth_curves((count, _MOMENTS), bands, self.sway_db * DB, random)
        colours = _smooth_curves((count,), bands, 8 * DB, random)
        colours -= colours.max(axis=1, keepdims=True)
        noises = np.exp(colours - random.uniform(8 * DB, 50 * DB, (count, 1)), dtype=np.float32)
        draws = random.random((count, 8))
        rows, offsets = input_kernels.retimed_rows(
            classes, given.offsets, chosen, draws, self.crop, self.speed
        )
        powers = np.exp(input_kernels.distorted_clips(given.frames, rows, offsets, sources, gains))
        echo, noise, decay, strength = draws[:, 4:].T
        strengths, noisy = (0.1 + 0.9 * strength) * (echo < self.echo), noise < self.noise
        flutter = random.random(((offsets[1:] - offsets[:-1]) @ noisy, bands), np.float32)
        input_kernels.add_echo_and_noise(
            powers, offsets, strengths, 0.08 + 0.4 * decay, noisy, noises, flutter
        )
        return Labelled(Packed(np.log(np.maximum(powers, _LEAST_POWER)), offsets), classes[rows])

    def mask_clips(self, clips: Packed, random: np.random.Generator) -> None:
        """SpecAugment: set a run of bands and a run of frames of each normalised clip to 0."""
        input_kernels.apply_masks(
            clips.frames, clips.offsets, random.random((len(clips), 4)), self.mask
        )

    def _sources(self, count: int, bands: int, random: np.random.Generator) -> Array:
        """``(clips, moments, bands)``: the fractional band that each band is read from."""
        positions = np.arange(bands)
        warps, bends = random.uniform(-1, 1, (2, count, 1, 1))
        bend, waves = _warp_shapes(bands)
        stretches = self.warp * warps + self.bend * bends * bend
        drifts = random.normal(0, self.drift * bands, (count, _MOMENTS, _DRIFT_TERMS)) @ waves
        return np.asarray(positions + stretches * _shifts(bands) + drifts)


@lru_cache(maxsize=32)
def warp_matrix(bands: int, stretch: float) -> Frames:
    """VTLP: ``frames @`` this moves formants down by about ``stretch``, or up if it is negative."""
    positions = np.arange(bands)
    sources = np.clip(positions + stretch * _shifts(bands), 0, bands - 1)
    return np.asarray(np.maximum(1 - np.abs(positions[:, None] - sources), 0), np.float32)


@lru_cache(maxsize=32)
def _warp_shapes(bands: int) -> tuple[Array, Array]:
    """Across the bands: the second warp, and the waves that make up a drift."""
    positions = np.arange(bands)
    waves = _cosines(0, _DRIFT_TERMS, bands) * (1 - np.exp(-8 * (positions + 1) / bands))
    return np.cos(1.5 * np.pi * positions / bands), waves


@lru_cache(maxsize=32)
def _shifts(bands: int) -> Array:
    """On the mel scale a stretch of frequency is nearly a shift, which fades out at the bottom."""
    return np.asarray(0.45 * bands * (1 - np.exp(-2.5 * np.arange(1, bands + 1) / bands)))


def _smooth_curves(
    shape: tuple[int, ...], bands: int, size: float, random: np.random.Generator
) -> Array:
    weights = size * random.standard_normal((*shape, _SHAPE_TERMS)) / _SHAPE_DECAY
    return np.asarray(weights @ _cosines(1, _SHAPE_TERMS, bands))


@lru_cache(maxsize=32)
def _cosines(first: int, count: int, bands: int) -> Array:
    return np.asarray(np.cos(np.outer(range(first, first + count), np.linspace(0, np.pi, bands))))
