"""Augmentation of log filter-bank frames, cheap enough to draw afresh for every update."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pydantic import Field

from ...arrays import Array, Frames
from ...settings import Settings

DB = math.log(10) / 10
"""A decibel in the natural logarithm of power."""
_SHAPE_TERMS = 10
_DRIFT_TERMS = 4
# What changes within a clip is drawn for this many moments of it.
_MOMENTS = 4
# Some of the silence is always cut from each end; this often all of it is, and some of the word.
_CROP_CHANCE = 0.25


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

    def __call__(
        self, clips: Sequence[tuple[Frames, Array]], random: np.random.Generator
    ) -> list[tuple[Frames, Array]]:
        """Vary (frames, class of each frame) pairs, where class 0 is silence."""
        from .input_kernels import add_echo, distorted

        count, bands = len(clips), clips[0][0].shape[1]
        sources = self._sources(count, bands, random)
        gains = _smooth_curves((count, 1), bands, self.channel_db * DB, random)
        gains = gains + _smooth_curves((count, _MOMENTS), bands, self.sway_db * DB, random)
        colours = _smooth_curves((count,), bands, 8 * DB, random)
        colours -= colours.max(axis=1, keepdims=True)
        noises = np.exp(colours - random.uniform(8 * DB, 50 * DB, (count, 1)), dtype=np.float32)
        varied = []
        for index, draws in enumerate(random.random((count, 8)).tolist()):
            frames, classes = clips[index]
            rows = self._rows(classes, *draws[:4])
            frames = distorted(frames, rows, sources[index], gains[index])
            echo, noise, decay, strength = draws[4:]
            if echo < self.echo or noise < self.noise:
                powers = np.exp(frames - frames.max())
                if echo < self.echo:
                    add_echo(powers, 0.1 + 0.9 * strength, 0.08 + 0.4 * decay)
                if noise < self.noise:
                    powers += noises[index] * (0.3 + 1.4 * random.random(powers.shape, np.float32))
                frames = np.log(powers)
            varied.append((frames, classes[rows]))
        return varied

    def masked(self, frames: Frames, random: np.random.Generator) -> Frames:
        """SpecAugment: set a run of bands and a run of normalised frames to 0, in place."""
        for view in (frames, frames.T):
            count = int(random.random() * self.mask * len(view) + 0.5)
            start = int(random.random() * (len(view) - count + 1))
            view[start : start + count] = 0
        return frames

    def _sources(self, count: int, bands: int, random: np.random.Generator) -> Array:
        """``(clips, moments, bands)``: the fractional band that each band is read from."""
        positions = np.arange(bands)
        warps, bends = random.uniform(-1, 1, (2, count, 1, 1))
        stretches = self.warp * warps + self.bend * bends * np.cos(1.5 * np.pi * positions / bands)
        waves = _cosines(0, _DRIFT_TERMS, bands) * (1 - np.exp(-8 * (positions + 1) / bands))
        drifts = random.normal(0, self.drift * bands, (count, _MOMENTS, _DRIFT_TERMS)) @ waves
        return np.asarray(positions + stretches * _shifts(bands) + drifts)

    def _rows(self, classes: Array, head: float, tail: float, tempo: float, skew: float) -> Array:
        """Which frames to take, from four draws between 0 and 1."""
        spoken = classes > 0
        lead, trail = int(spoken.argmax()), int(spoken[::-1].argmax())
        reach = self.crop * (len(classes) - 1 - lead - trail)
        start = _cut(head, lead, reach)
        span = len(classes) - 1 - _cut(tail, trail, reach) - start
        steps = max(1, int(span * math.exp(self.speed * (2 * tempo - 1))))
        curve = self.speed * (2 * skew - 1)
        times = np.arange(steps + 1) / steps
        return (times * (span * (1 + curve) - span * curve * times) + (start + 0.5)).astype(np.intp)


@lru_cache(maxsize=32)
def warp_matrix(bands: int, stretch: float) -> Frames:
    """VTLP: ``frames @`` this moves formants down by about ``stretch``, or up if it is negative."""
    positions = np.arange(bands)
    sources = np.clip(positions + stretch * _shifts(bands), 0, bands - 1)
    return np.asarray(np.maximum(1 - np.abs(positions[:, None] - sources), 0), np.float32)


def _shifts(bands: int) -> Array:
    """On the mel scale a stretch of frequency is nearly a shift, which fades out at the bottom."""
    return np.asarray(0.45 * bands * (1 - np.exp(-2.5 * np.arange(1, bands + 1) / bands)))


def _cut(draw: float, silence: int, reach: float) -> float:
    """How many frames to cut from an end that has so many of silence."""
    if draw < _CROP_CHANCE:
        return silence + reach * draw / _CROP_CHANCE
    return silence * (1 - draw) / (1 - _CROP_CHANCE)


def _smooth_curves(
    shape: tuple[int, ...], bands: int, size: float, random: np.random.Generator
) -> Array:
    orders = np.arange(1, _SHAPE_TERMS + 1)
    weights = size * random.standard_normal((*shape, _SHAPE_TERMS)) / orders**0.7
    return np.asarray(weights @ _cosines(1, _SHAPE_TERMS, bands))


@lru_cache(maxsize=32)
def _cosines(first: int, count: int, bands: int) -> Array:
    return np.asarray(np.cos(np.outer(range(first, first + count), np.linspace(0, np.pi, bands))))
