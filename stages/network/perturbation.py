"""Augmentation of log filter-bank frames, cheap enough to draw afresh for every update."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pydantic import Field

from ..arrays import Array, Frames
from ..settings import Settings

DB = math.log(10) / 10
"""A decibel in the natural logarithm of power."""
_SHAPE_TERMS = 10
# Some of the silence is always cut from each end; this often all of it is, and some of the word.
_CROP_CHANCE = 0.25


class Perturbation(Settings):
    """How training clips are varied; 0 turns a kind off."""

    speed: float = Field(0.25, ge=0, le=1)
    """The largest change of tempo, as a natural logarithm."""
    warp: float = Field(0.15, ge=0, le=0.4)
    """The largest stretch of the frequency axis, as for another length of vocal tract."""
    bend: float = Field(0.1, ge=0, le=0.4)
    """The largest stretch that moves low and high formants opposite ways, as an accent may."""
    channel_db: float = Field(4.0, ge=0)
    """The typical size of a smooth change of frequency response, as for another microphone."""
    noise: float = Field(0.6, ge=0, le=1)
    """The share of clips that get coloured noise, 8 to 50 dB under their strongest band."""
    echo: float = Field(0.3, ge=0, le=1)
    """The share of clips that get a room's decaying tail."""
    mask: float = Field(0.1, ge=0, le=0.5)
    """The largest share of the bands, and of the frames, that one mask hides."""
    crop: float = Field(0.2, ge=0, le=0.4)
    """The largest share of the word that is cut from an end, as by too eager a trimmer."""

    def __call__(
        self, clips: Sequence[tuple[Frames, Array]], random: np.random.Generator
    ) -> list[tuple[Frames, Array]]:
        """Vary (frames, class of each frame) pairs, where class 0 is silence."""
        count, bands = len(clips), clips[0][0].shape[1]
        warps = np.round(self.warp * random.uniform(-1, 1, count), 2).tolist()
        bends = (self.bend * random.integers(-3, 4, count) / 3).tolist()
        channels = _smooth_curves(count, bands, self.channel_db * DB, random)
        colours = _smooth_curves(count, bands, 8 * DB, random)
        colours -= colours.max(axis=1, keepdims=True)
        noises = np.exp(colours - random.uniform(8 * DB, 50 * DB, (count, 1)), dtype=np.float32)
        varied = []
        for index, draws in enumerate(random.random((count, 8)).tolist()):
            frames, classes = clips[index]
            rows = self._rows(classes, *draws[:4])
            frames = frames[rows] @ warp_matrix(bands, warps[index], bends[index]) + channels[index]
            echo, noise, decay, strength = draws[4:]
            if echo < self.echo or noise < self.noise:
                powers = np.exp(frames - frames.max())
                if echo < self.echo:
                    tail = _tail(1 << len(rows).bit_length(), round(0.08 + 0.4 * decay, 1))
                    powers += (0.1 + 0.9 * strength) * (tail[: len(rows), : len(rows)] @ powers)
                if noise < self.noise:
                    powers += noises[index] * (0.3 + 1.4 * random.random(powers.shape, np.float32))
                frames = np.log(powers)
            varied.append((frames, classes[rows]))
        return varied

    def masked(self, frames: Frames, random: np.random.Generator) -> Frames:
        """Standardised frames with a run of bands and a run of frames set to 0, in place."""
        for view in (frames, frames.T):
            count = int(random.random() * self.mask * len(view) + 0.5)
            start = int(random.random() * (len(view) - count + 1))
            view[start : start + count] = 0
        return frames

    def _rows(self, classes: Array, head: float, tail: float, tempo: float, lean: float) -> Array:
        """Which frames to take, from four draws between 0 and 1."""
        spoken = classes > 0
        lead, trail = int(spoken.argmax()), int(spoken[::-1].argmax())
        reach = self.crop * (len(classes) - 1 - lead - trail)
        start = _cut(head, lead, reach)
        span = len(classes) - 1 - _cut(tail, trail, reach) - start
        steps = max(1, int(span * math.exp(self.speed * (2 * tempo - 1))))
        curve = self.speed * (2 * lean - 1)
        times = np.arange(steps + 1) / steps
        return (times * (span * (1 + curve) - span * curve * times) + (start + 0.5)).astype(np.intp)


@lru_cache(maxsize=1024)
def warp_matrix(bands: int, stretch: float, bend: float = 0.0) -> Frames:
    """``frames @`` this moves formants down by about ``stretch``, or up when it is negative.

    On the mel scale a change of vocal tract length is nearly a shift, fading out at the bottom.
    ``bend`` adds to the stretch in the lowest bands, and takes from it in the upper middle.
    """
    positions = np.arange(bands, dtype=np.float32)
    stretches = stretch + bend * np.cos(1.5 * np.pi * positions / bands)
    shift = 0.45 * stretches * bands * (1 - np.exp(-2.5 * (positions + 1) / bands))
    sources = np.clip(positions + shift, 0, bands - 1)
    return np.asarray(np.maximum(1 - np.abs(positions[:, None] - sources), 0), np.float32)


def _cut(draw: float, silence: int, reach: float) -> float:
    """How many frames to cut from an end that has so many of silence."""
    if draw < _CROP_CHANCE:
        return silence + reach * draw / _CROP_CHANCE
    return silence * (1 - draw) / (1 - _CROP_CHANCE)


def _smooth_curves(count: int, bands: int, size: float, random: np.random.Generator) -> Frames:
    orders = np.arange(1, _SHAPE_TERMS + 1)
    waves = np.cos(np.outer(orders, np.linspace(0, np.pi, bands)))
    weights = size * random.standard_normal((count, _SHAPE_TERMS)) / orders**0.7
    return np.asarray(weights @ waves, np.float32)


@lru_cache(maxsize=32)
def _tail(count: int, decay: float) -> Frames:
    """``(count, count)``: the power that each frame leaves in later ones."""
    delays = np.subtract.outer(np.arange(count), np.arange(count))
    return np.asarray(decay * np.exp(-decay * np.clip(delays, 0, 60)) * (delays > 0), np.float32)
